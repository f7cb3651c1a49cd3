description: Take info pages, manual pages and other documents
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
        gather usr/share/man usr/share/man usr/local/share/man usr/man
        gather usr/share/doc usr/share/doc usr/local/share/doc
