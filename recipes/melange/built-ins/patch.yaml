description: Apply patches
needs:
  packages:
    - patch
inputs:
  patches:
  series:
  strip-components:
    default: '1'
  fuzz:
    default: '2'
pipeline:
  - runs: |
      list() {
        cat <<'END_OF_LIST'
      ${{inputs.patches}}
      END_OF_LIST
      }
      series=$(echo '${{inputs.series}}')
      if [ -n "$series" ]; then
        names=$(sed '/^#/d' "$series")
      else
        names=$(list | tr -s ' \t' '\n\n' | sed '/^#/d')
        [ -n "$names" ] || { echo 'patch needs the input "patches" or "series"' >&2; exit 1; }
      fi
      printf '%s\n' "$names" | while IFS= read -r name; do
        [ -n "$name" ] || continue
        echo "applying $name"
        patch -p$((${{inputs.strip-components}})) --fuzz=$((${{inputs.fuzz}})) < "$name"
      done
