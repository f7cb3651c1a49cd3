name: libroman
version: 1.2.0
description: Writes Roman numerals
variant: scratch
shell: /bin/bash
dependencies:
  - {stage: libc, runtime: true}
  - image: "{{ .TOOLCHAIN_IMAGE }}"
steps:
  - prepare:
      - cp /pkg/src/* .
  - uses: autoconf/make
  - uses: autoconf/install
    with: {opts: "PREFIX={{ .PREFIX }}"}
finalize:
  - from: /rootfs
subpackages:
  - name: libroman-dev
    split: [dev]
    dependencies:
      - {stage: libroman, runtime: true}
