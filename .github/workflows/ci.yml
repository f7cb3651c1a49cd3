name: CI
on:
  push:
    branches: [main]
  pull_request:
  workflow_call:
permissions:
  contents: read
jobs:
  # Debian does not package apk-tools, and the tests install our packages with a real apk.
  apk:
    runs-on: ubuntu-latest
    steps:
      - run: docker run --rm --volume "$PWD:/out" alpine:3.23 sh -c 'apk add apk-tools-static && cp /sbin/apk.static /out/apk'
      - uses: actions/upload-artifact@v4
        with:
          name: apk-for-ci
          path: apk
  test:
    needs: apk
    runs-on: ubuntu-latest
    timeout-minutes: 40
    # The sandbox needs Debian and root. Its stores lie on a volume, as an overlay cannot hold another.
    container:
      image: node:20-bookworm
      options: --privileged
      volumes: [sandbox:/sandbox, scratch:/tmp]
      env:
        PKGSMITH_CACHE: /sandbox
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: test/sandbox/go/go.mod
          cache: false
      - run: apt-get update && apt-get install --yes --no-install-recommends jq python3-pip
      - run: git config --global --add safe.directory "$PWD"
      - uses: actions/download-artifact@v4
        with:
          name: apk-for-ci
          path: /usr/local/bin
      - run: chmod +x /usr/local/bin/apk
      - run: .ci/run
