name: libroman
variant: scratch
shell: /bin/bash
dependencies:
  - stage: libc
    runtime: true
  - image: "{{ .TOOLCHAIN_IMAGE }}"
steps:
  - prepare:
      - cp /pkg/src/* .
    build:
      - make
    install:
      - make install DESTDIR=/rootfs PREFIX={{ .PREFIX }}
finalize:
  - from: /rootfs
