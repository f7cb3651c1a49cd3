# The ELF header gives a file's byte order and type. Of a file with several names, only the first name gets debug data.
# objcopy rewrites a file in place, so its hard links stay.
description: Take the debug data of libraries and position-independent programs
needs:
  packages:
    - binutils
    - busybox
    - scanelf
inputs:
  package:
pipeline:
  - uses: internal/split
    with:
      script: |
        isDynamic() {
          case $(od -An -v -tx1 -N18 "$1" | tr -d ' \n') in
            7f454c46??01????????????????????0300 | 7f454c46??02????????????????????0003) ;;
            *) return 1 ;;
          esac
        }
        find . -type f -size +0 -exec stat -c '%i %n' {} + | sort -k 2 | awk '!names[$1]++' | cut -d / -f 2- |
          while IFS= read -r file; do
            isDynamic "./$file" || continue
            symbols=$to/usr/lib/debug/$file.debug
            install -D -m 755 "./$file" "$symbols"
            objcopy --only-keep-debug "$symbols"
            objcopy --strip-unneeded -R .comment --add-gnu-debuglink="$symbols" "./$file"
          done
