# Each rule is a pattern for whole paths. A prefix that is a /usr also covers the lib folder beside it.
description: Take what only a build against the package needs
needs:
  packages:
    - busybox
inputs:
  package:
  prefix:
    default: /usr
pipeline:
  - uses: internal/split
    with:
      script: |
        claim() {
          rule=$1
          shift
          find . "$@" | sort | { grep -Ex "\./($rule)" || :; } | while IFS= read -r path; do $move "$path"; done
        }
        p=$(echo "${{inputs.prefix}}" | sed -E 's|^/*||; s|/*$||; s/[.+]/[&]/g')
        archives=$p$(echo "$p" | sed -En 's#^usr(/.*)?$#|lib#p')
        beside=$(echo "$p/" | sed -E 's#(^|/)usr/$#\1#')
        any='[^/]*' move=takeAll
        claim "$p/(include|bin/$any[-_]config|(lib|share)/(cmake|pkgconfig|qt$any/mkspecs))"
        claim "$p/(lib/glade/modules|share/(aclocal|gettext|gir-[0-9]$any|glade/catalogs|vala/vapi))"
        claim '(.*/)?include' -type d
        claim "($archives)/.*[.]([acho]|prl)"
        move=take
        claim "($p/|$beside)lib/$any[.]so" -type l
