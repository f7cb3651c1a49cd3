description: Take the static libraries
needs:
  packages:
    - busybox
inputs:
  package:
pipeline:
  - uses: internal/split
    with:
      script: |
        takeAll $(find lib/ usr/ -name '*.a' 2>/dev/null)
