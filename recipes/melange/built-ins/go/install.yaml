description: Install a Go program from its module
needs:
  packages:
    - '${{inputs.go-package}}'
    - busybox
    - build-base
    - ca-certificates-bundle
    - git
inputs:
  go-package:
    default: go
  package:
    required: true
  version:
  tags:
  toolchaintags:
    default: netgo,osusergo
  ldflags:
  strip:
    default: '-w'
  prefix:
    default: usr
  install-dir:
    default: bin
  experiments:
  amd64:
    default: v2
  arm64:
    default: v8.0
pipeline:
  - uses: internal/go
    with:
      command: |
        version="${{inputs.version}}"
        GOBIN=$target go install "$@" ${{inputs.package}}${version:+@$version}
