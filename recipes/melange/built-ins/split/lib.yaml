description: Take the shared libraries
needs:
  packages:
    - busybox
inputs:
  package:
  patterns:
  paths:
pipeline:
  - uses: internal/split
    with:
      script: |
        names="${{inputs.patterns}}" more="${{inputs.paths}}"
        set -f
        for folder in lib usr/lib $more; do
          [ -d "$folder" ] || continue
          for name in ${names:-*}; do
            [ "$name" = '*' ] || name=lib$name
            find "$folder/" -maxdepth 1 ! -type d -name "$name.so.*" | while IFS= read -r library; do take "$library"; done
          done
          rmdir "$folder" 2>/dev/null || :
        done
