description: Install a package of R
needs:
  packages:
    - R
    - R-dev
    - R-doc
    - busybox
inputs:
  package:
    required: true
  version:
    required: true
  path:
    default: .
pipeline:
  - runs: |
      library="${{targets.contextdir}}/usr/lib/R/library"
      mkdir -p "$library"
      R CMD INSTALL --library="$library" "${{inputs.path}}"
