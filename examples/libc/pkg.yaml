# The toolchain's C library, so that this distribution's programs run with nothing else around them.
name: libc
version: "2"
description: The C library of the toolchain
variant: scratch
shell: /bin/bash
dependencies:
  - image: "{{ .TOOLCHAIN_IMAGE }}"
steps:
  - install:
      - install -D "$(cc -print-file-name=libc.so.6)" /rootfs{{ .PREFIX }}/lib/libc.so.6
      - install -D "$(readelf -p .interp /usr/bin/make | grep -o '/.*')" /rootfs{{ .LOADER }}
finalize:
  - from: /rootfs
