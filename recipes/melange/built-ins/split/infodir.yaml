description: Take the info pages, without their index
needs:
  packages:
    - busybox
inputs:
  package:
pipeline:
  - uses: internal/split
    with:
      script: |
        rm -f usr/share/info/dir
        [ ! -d usr/share/info ] || take usr/share/info
