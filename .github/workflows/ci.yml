name: CI
on:
  push:
    branches: [main]
  pull_request:
  workflow_call:
permissions:
  contents: read
jobs:
  test:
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
      - run: .ci/run
