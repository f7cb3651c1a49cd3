description: Build, install and strip Go programs, with a Go that the recipe brings
needs:
  packages:
    - busybox
    - ca-certificates-bundle
inputs:
  packages:
    default: .
  output:
  modroot:
    default: .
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
  extra-args:
  buildmode:
    default: default
  ignore-untracked-files:
    default: 'true'
  vendor:
    default: 'false'
pipeline:
  - uses: internal/go-module
  - uses: strip
