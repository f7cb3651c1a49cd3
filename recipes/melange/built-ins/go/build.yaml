description: Build and install a Go program
needs:
  packages:
    - '${{inputs.go-package}}'
    - build-base
    - busybox
    - ca-certificates-bundle
inputs:
  go-package:
    default: go
  packages:
    required: true
  output:
    required: true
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
  deps:
  vendor:
    default: 'false'
  tidy:
    default: 'false'
pipeline:
  - uses: internal/go-module
    with:
      prepare: |
        [ "${{inputs.tidy}}" != true ] || go mod tidy
        modules="${{inputs.deps}}"
        for module in $modules; do go get "$module"; done
        [ -z "$modules" ] || go mod tidy
        [ -z "$modules" ] || [ "${{inputs.vendor}}" != true ] || go mod vendor
        for file in go.mod go.sum; do
          [ ! -e "/home/build/$file.local" ] || cp "/home/build/$file.local" "$file"
        done
