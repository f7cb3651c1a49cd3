# The ELF header gives a file's byte order and type. Of a file with several names, only the first name gets debug data.
# Writing to a file of an earlier layer parts it from its other names, so those are linked again.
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
        find . -type f -size +0 -exec stat -c '%i %n' {} + | sort | while read -r inode path; do
          if [ "$inode" = "${lastInode-}" ]; then
            ln -f "$firstName" "$path"
          elif isDynamic "$path"; then
            lastInode=$inode firstName=$path symbols=$to/usr/lib/debug/${path#./}.debug
            install -D -m 755 "$path" "$symbols"
            objcopy --only-keep-debug "$symbols"
            objcopy --strip-unneeded -R .comment --add-gnu-debuglink="$symbols" "$path"
          fi
        done
