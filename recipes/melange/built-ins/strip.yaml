# Files for another machine than that of strip itself are left alone.
description: Take the debug data out of programs and shared libraries
needs:
  packages:
    - binutils
    - scanelf
inputs:
  opts:
    default: '-g'
pipeline:
  - runs: |
      mkdir -p "${{targets.contextdir}}"
      cd "${{targets.contextdir}}"
      own=$(scanelf --nobanner --format '#F%a' "$(command -v strip)")
      scanelf --nobanner --recursive --symlink --etype ET_DYN,ET_EXEC --format '%a %F' . | while read -r machine file; do
        [ "$machine" != $own ] || strip "$file" ${{inputs.opts}}
      done
