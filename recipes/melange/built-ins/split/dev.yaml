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
        p=$(echo "${{inputs.prefix}}" | sed 's|^/*||')
        libraries=$p/ linked=$p/lib
        case $p/ in usr/*) libraries="lib/ $p/" ;; esac
        case /$p in */usr) linked="${p%usr}lib $linked" ;; esac
        takeAll "$p"/include "$p"/lib/pkgconfig "$p"/share/pkgconfig "$p"/share/aclocal "$p"/share/gettext "$p"/bin/*[-_]config
        takeAll "$p"/share/vala/vapi "$p"/share/gir-[0-9]* "$p"/share/qt*/mkspecs "$p"/lib/qt*/mkspecs
        takeAll "$p"/lib/cmake "$p"/share/cmake "$p"/lib/glade/modules "$p"/share/glade/catalogs
        takeAll $(find . -type d -name include)
        takeAll $(find $libraries -name '*.[acho]' -o -name '*.prl' 2>/dev/null)
        for folder in $linked; do
          for link in "$folder"/*.so; do
            [ ! -L "$link" ] || take "$link"
          done
        done
