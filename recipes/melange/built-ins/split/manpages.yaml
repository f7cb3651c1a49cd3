description: Take the manual pages
needs:
  packages:
    - busybox
inputs:
  package:
pipeline:
  - uses: internal/split
    with:
      script: |
        gather usr/share/man usr/share/man usr/local/share/man usr/man
