// The folders that belong to the system or to a common package of it, on Fedora, EL, SUSE or Mageia.

const either = (...patterns: readonly string[]): RegExp => new RegExp(`^(${patterns.join('|')})$`);
const words = (text: string): string => `(${text.trim().split(/\s+/).join('|')})`;

const PREFIX = '(usr/(local/)?)?';
const LIB = `${PREFIX}lib(32|64)?(/\\w+-linux-\\w+)?`;
const SHARE = 'usr/(local/)?share';

/**
 * The top-level folders that every system has, such as /etc and /usr/bin. A build creates them as the parents of its
 * files, so their modes reveal its umask.
 */
export const BASE_FOLDER = either(
  'etc|opt|srv|boot|var|var/(lib|log|cache|spool)|usr|usr/local',
  `${PREFIX}(s?bin|lib|lib64|libexec|include|share|src)`,
);

const OTHER_FOLDER = either(
  words('dev home media mnt proc root run sys tmp boot/(efi|grub2?|loader(/entries)?) srv/(www|ftp)'),
  `usr/(local/)?${words('etc games tmp man(/man\\w+)?')}`,
  `var/${words(`
    adm db empty games local lock mail opt run tmp www(/html|/cgi-bin)? spool/(cron(/crontabs)?|mail|lpd)
    lib/(misc|games|alternatives|rpm-state|systemd|selinux|polkit-1)`)}`,
  // Packages share the folders right under /etc whose names end in .d.
  `etc/${words(`
    (init|rc|rc\\d|sudoers|cron|logrotate|pam|profile|ld\\.so\\.conf|sysctl|modprobe|modules-load|tmpfiles|sysusers)\\.d
    (yum\\.repos|rsyslog|bash_completion|xinetd|binfmt|depmod|dracut\\.conf|environment|motd|issue|grub|krb5\\.conf)\\.d
    rc\\.d/(init|rc\\d)\\.d cron\\.(hourly|daily|weekly|monthly) default sysconfig(/network-scripts)? opt skel alternatives
    security(/\\w+\\.d)? systemd(/system|/user|/network)? udev(/\\w+\\.d)? dbus-1(/\\w+\\.d)? polkit-1(/rules\\.d)?
    xdg(/autostart|/menus)? X11 ssl(/certs|/private)? pki(/rpm-gpg|/tls(/certs|/private)?|/ca-trust(/source(/anchors)?)?)?
    ssh(/sshd?_config\\.d)? audit(/(rules|plugins)\\.d)? selinux firewalld(/services|/zones)? rpm dnf fonts(/conf\\.d)?
    NetworkManager(/\\w+\\.d)? (nginx|httpd|apache2)(/conf|/(conf|conf\\.modules|default)\\.d)?`)}`,
  LIB,
  `${LIB}/${words(`
    pkgconfig cmake debug(/\\.build-id(/\\w\\w)?|/usr|(/usr)?/(s?bin|lib|lib64|libexec))? \\.build-id(/\\w\\w)?
    systemd(/(system|user)(-\\w+)?(/[\\w-]+\\.target\\.wants)?|/network|/catalog)? udev(/\\w+\\.d)? modules firmware
    (tmpfiles|sysusers|sysctl|modprobe|modules-load|binfmt|environment|pam)\\.d security locale rpm(/macros\\.d)?
    cups(/\\w+)? (httpd|apache2|nginx)(/modules)? firewalld(/services)? dracut(/modules\\.d)? node_modules jvm girepository-1\\.0 perl5(/(vendor|site)_perl)?
    python[\\d.]*t?(/(site|dist)-packages(/__pycache__)?)?`)}`,
  `${SHARE}/${words(`
    doc info licenses aclocal applications pkgconfig cmake misc dict games java fonts pixmaps metainfo appdata sounds themes
    man(/[\\w@.]+)?(/man\\w+)? locale(/[\\w@.]+(/LC_\\w+)?)? icons(/hicolor(/[\\w@]+(/\\w+)?)?)? mime(/packages)?
    bash-completion(/completions)? zsh(/site-functions|/vendor-completions)? fish(/vendor_\\w+\\.d)? gir-1\\.0
    dbus-1(/[\\w.-]+)? polkit-1(/actions|/rules\\.d)? glib-2\\.0(/schemas)? vim(/vimfiles(/\\w+)?)? emacs(/site-lisp)?
    perl5(/vendor_perl)? selinux(/packages)? vala(/vapi)?`)}`,
);

export const isSystemFolder = (path: string): boolean => BASE_FOLDER.test(path) || OTHER_FOLDER.test(path);
