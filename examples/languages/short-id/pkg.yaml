name: short-id
version: "1.0"
description: Prints a random id, with a module from Go's registry
license: MIT
variant: alpine
steps:
  - prepare: [cp -R /pkg/src/. .]
  - prefetch: go
  - uses: go/build
  - test: [/rootfs/usr/bin/short-id]
finalize:
  - from: /rootfs
