name: roman
variant: scratch
shell: /bin/bash
dependencies:
  - stage: libroman
    runtime: true
  - image: "{{ .TOOLCHAIN_IMAGE }}"
steps:
  - prepare:
      - cp /pkg/src/main.c .
      - patch -p1 -i /pkg/patches/version.patch
    build:
      - cc $CFLAGS $LDFLAGS -Wl,--dynamic-linker={{ .LOADER }} -o roman main.c -lroman
    install:
      - install -D roman /rootfs{{ .PREFIX }}/bin/roman
    test:
      - test "$(./roman 2026)" = MMXXVI
      - ./roman --version
finalize:
  - from: /rootfs
