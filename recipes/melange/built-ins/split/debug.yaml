# A file is rewritten in place and only once, so that its hard links stay.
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
        seen=$(mktemp -d)
        scanelf --nobanner --recursive --symlink --etype ET_DYN --format %F * | while IFS= read -r file; do
          data=$to/usr/lib/debug/$file.debug
          mkdir -p "$(dirname "$data")"
          stripped=$seen/$(stat -c %i "$file")
          [ ! -e "$stripped" ] || continue
          objcopy --only-keep-debug "$file" "$data"
          objcopy --strip-unneeded --remove-section .comment --add-gnu-debuglink "$data" "$file" "$stripped"
          cat "$stripped" > "$file"
          : > "$stripped"
        done
        rm -r "$seen"
