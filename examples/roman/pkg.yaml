name: roman
version: 1.0.0
description: Prints a number as a Roman numeral
variant: scratch
shell: /bin/bash
dependencies:
  - {stage: libroman, version: ^1.2, runtime: true}
  - stage: libroman-dev
  - image: "{{ .TOOLCHAIN_IMAGE }}"
steps:
  - prepare:
      - cp /pkg/src/main.c .
  - uses: patch
  - build:
      - cc $CFLAGS $LDFLAGS -Wl,--dynamic-linker={{ .LOADER }} -o roman main.c -lroman
    install:
      - install -D roman /rootfs{{ .PREFIX }}/bin/roman
    test:
      - test "$(./roman 2026)" = MMXXVI
finalize:
  - from: /rootfs
image:
  entrypoint: ["{{ .PREFIX }}/bin/roman"]
