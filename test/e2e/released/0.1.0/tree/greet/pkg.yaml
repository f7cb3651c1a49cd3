name: greet
version: "2"
variant: scratch
dependencies:
  - image: base
  - {stage: words, runtime: true, version: ">=1.9"}
steps:
  - build:
      - printf '#!/bin/sh\ncat /usr/share/words/list\n' > greet
  - uses: keep
    with: {file: greet, as: usr/bin/greet}
  - if: VENDOR == "talos"
    install:
      - ln -s greet /rootfs/usr/bin/hi
finalize:
  - from: /rootfs
