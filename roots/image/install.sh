# Installs packages into an image with the image's own package manager.
# The arguments are the managers to look for, the folder with the tree's package files, and then the requests.
# Exit code 2 means that the image has no such manager. Exit code 10 + N means that the manager does not know request N.
managers=$1 folder=$2 work=$PWD manager=
shift 2
for name in $managers; do
  case $name in apt) programs=apt-get ;; dnf) programs='dnf dnf5' ;; *) programs=$name ;; esac
  for program in $programs; do
    if [ -z "$manager" ] && command -v "$program" > /dev/null; then manager=$program; fi
  done
done
[ -n "$manager" ] || exit 2

# The files are numbered, so their paths have no spaces.
files=
for file in "$folder"/*; do [ ! -f "$file" ] || files="$files $file"; done

apt_get() {
  apt-get --yes --quiet --no-install-recommends -o APT::Install-Suggests=false -o APT::Cmd::Pattern-Only=true \
    -o APT::Update::Error-Mode=any -o Dpkg::Use-Pty=false -o Dpkg::Options::=--force-unsafe-io \
    -o Dpkg::Options::=--force-confdef -o Dpkg::Options::=--force-confold "$@"
}

# "apt-get install" knows no ranges or alternatives, and takes a minus at the end of a name for a removal.
is_relation() { case $1 in *[\ \(\|]* | *-) ;; *) return 1 ;; esac; }

apt_install_names() {
  for request; do shift; is_relation "$request" || set -- "$@" "$request"; done
  [ -z "$files$*" ] || apt_get install --allow-downgrades $files "$@"
}

apt_satisfy_relations() {
  for request; do shift; ! is_relation "$request" || set -- "$@" "$request"; done
  [ $# = 0 ] || apt_get satisfy --no-remove "$@"
}

with_apt() {
  policy=/usr/sbin/policy-rc.d
  if [ -e $policy ] || [ -L $policy ]; then mv $policy "$work/policy"; fi
  printf '#!/bin/sh\nexit 101\n' > $policy
  chmod 755 $policy
  apt_get update
  apt_install_names "$@"
  apt_satisfy_relations "$@"
  rm $policy
  if [ -e "$work/policy" ] || [ -L "$work/policy" ]; then mv "$work/policy" $policy; fi
}

# The tree's files have no signature. The indexes are verified first, because --allow-untrusted would cover them too.
# "apk update" succeeds in spite of an untrusted index in a local folder, so its output is checked as well.
with_apk() {
  said=$(apk --cache-dir /var/cache/apk update 2>&1) || { printf '%s\n' "$said"; return 1; }
  printf '%s\n' "$said"
  case $said in *UNTRUSTED*) [ -z "$files" ] || return 1 ;; esac
  apk --cache-dir /var/cache/apk add ${files:+--allow-untrusted --force-non-repository} $files "$@"
}

# The exit code 102 only advises a reboot.
with_zypper() {
  zypper --non-interactive install --no-recommends --auto-agree-with-licenses \
    ${files:+--allow-unsigned-rpm --oldpackage} $files "$@" || [ $? = 102 ]
}

# microdnf installs no files, and tdnf only with all signature checks off. So they install the files' needs, and rpm the files.
with_rpm_after() {
  : > "$work/needs"
  [ -z "$files" ] || rpm --upgrade --oldpackage --replacepkgs --test $files 2> "$work/needs" || :
  while read -r line; do
    case $line in *' is needed by '*) set -- "$@" "${line% is needed by *}" ;; esac
  done < "$work/needs"
  case $manager in microdnf) weak=--setopt=install_weak_deps=0 ;; *) weak= ;; esac
  [ $# = 0 ] || "$manager" install -y $weak "$@"
  [ -z "$files" ] || rpm --upgrade --oldpackage --replacepkgs $files
}

install_all() {
  case $manager in
    apt-get) with_apt "$@" ;;
    apk) with_apk "$@" ;;
    zypper) with_zypper "$@" ;;
    microdnf | tdnf) with_rpm_after "$@" ;;
    *) "$manager" install -y --setopt=install_weak_deps=0 --setopt=localpkg_gpgcheck=0 $files "$@" ;;
  esac
}

is_unknown() {
  name=${1%%[ <>=~@]*}
  while read -r line; do
    case $line in
      *"locate package $name" | *"Package '$name' has no installation candidate" | *"Depends: $name "*"not installable" | \
        *"No match for argument: $1" | *"No package matches '$1'" | *"No provider of '$1' found"* | \
        *"$name package not found"* | "$name (no such package)"*) return ;;
    esac
  done < "$work/log"
  return 1
}

{ (set -e; install_all "$@"; : > "$work/done") < /dev/null 2>&1; } | tee "$work/log"
if [ ! -e "$work/done" ]; then
  code=10
  for request; do
    code=$((code + 1))
    if [ $code -le 125 ] && is_unknown "$request"; then exit $code; fi
  done
  exit 1
fi

# The managers' caches are mounts, so only their logs and backups are left to remove.
rm -f /var/log/dpkg.log /var/log/alternatives.log /var/log/apt/* /var/lib/dpkg/*-old /var/cache/debconf/*-old /var/log/apk.log \
  /var/log/dnf*.log /var/log/hawkey.log /var/log/tdnf.log /var/log/zypper.log /var/log/zypp/history /var/cache/ldconfig/aux-cache
