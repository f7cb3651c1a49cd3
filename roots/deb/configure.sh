# Installs one layer of a Debian root with its own dpkg. Each argument lists the packages for one call of dpkg.
# The exit code is the position of the package that has failed.
[ ! -e fault ] || exit 255
export DEBIAN_FRONTEND=noninteractive DEBCONF_NONINTERACTIVE_SEEN=true LC_ALL=C.UTF-8 PYTHONHASHSEED=0
export SOURCE_DATE_EPOCH=1000000000
touch -d '1 minute ago' started
printf '#!/bin/sh\nexit 101\n' > /usr/sbin/policy-rc.d
chmod 755 /usr/sbin/policy-rc.d

for round; do
  files=
  for word in $round; do
    case $word in --*) files="$files $word" ;; *) files="$files ./$word.deb" ;; esac
  done
  { dpkg --force-unsafe-io --no-debsig --log=/dev/null --install $files 2>&1 || : > failed; } | tee log
  [ -e failed ] || continue
  name=$(sed -n 's,^dpkg: error processing \(package \|archive \./\)\([^ :]*\).*,\2,p' log | sed 's/\.deb$//; q')
  position=$(grep -Fnx -- "$name" names | cut -d: -f1)
  [ "${position:-255}" -lt 255 ] || exit 255
  exit "$position"
done

# The rest removes all that would differ between two runs: logs, backups, random ids and dates.
rm -rf /usr/sbin/policy-rc.d /var/cache/ldconfig/aux-cache /var/cache/debconf/*-old /var/lib/dpkg/*-old /tmp/hsperfdata_* \
  /var/lib/dbus/machine-id /etc/ssh/ssh_host_*_key* /etc/ssl/private/ssl-cert-snakeoil.key /etc/ssl/certs/ssl-cert-snakeoil.pem \
  /var/lib/systemd/random-seed /var/lib/sgml-base/*.old /etc/xml/*.old /var/lib/xml-core/*.old /var/cache/man/*
[ ! -d /etc/ssl/certs ] || find /etc/ssl/certs -lname 'ssl-cert-snakeoil.pem' -delete
[ ! -s /etc/machine-id ] || : > /etc/machine-id
find /var/log -type f -newer started -size +0 -exec truncate --size=0 {} +
[ ! -d /usr/lib/jvm ] || find /usr/lib/jvm -name 'classes*.jsa' -newer started -delete

# Java's store of certificates has a date for each, and ends with a hash of its password, a fixed phrase and its content.
store=/etc/ssl/certs/java/cacerts
if [ "$store" -nt started ]; then
  perl -0777 -ne '
    my ($magic, $version, $count) = unpack("N3", $_);
    exit 1 if $magic != 0xfeedfeed;
    my @fields = unpack("x12 (N n/a x8 n/a N/a)$count", $_);
    my @entries = map { [@fields[4 * $_ .. 4 * $_ + 3]] } 0 .. $count - 1;
    exit 1 if grep { $_->[0] != 2 } @entries;
    print pack("N3", $magic, $version, $count), map { pack("N n/a x8 n/a N/a", @$_) } sort { $a->[1] cmp $b->[1] } @entries;
  ' "$store" > store &&
    { printf '\0c\0h\0a\0n\0g\0e\0i\0tMighty Aphrodite'; cat store; } | sha1sum | perl -ne 'print pack("H40", $_)' | cat store - > "$store"
fi

find / -xdev -path "$PWD" -prune -o -path /proc -prune -o -path /sys -prune -o -path /dev -prune -o -newer started \
  ! -path /etc/hosts ! -path /etc/resolv.conf -exec touch --no-dereference --date="@$SOURCE_DATE_EPOCH" {} +
