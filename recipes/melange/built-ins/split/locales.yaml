description: Take the translations
needs:
  packages:
    - busybox
inputs:
  package:
pipeline:
  - uses: internal/split
    with:
      script: |
        [ ! -d usr/share/locale ] || take usr/share/locale
