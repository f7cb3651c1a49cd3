description: Install a Meson project into /rootfs
inputs:
  build-dir:
    description: The folder to build in
    default: output
  opts:
    description: More options, as shell words
needs:
  install: [build-base, meson]
  deb: [gcc, g++, make, libc6-dev, meson]
  rpm: [gcc, gcc-c++, make, glibc-devel, meson]
steps:
  - install:
      - |-
        DESTDIR=/rootfs meson install --no-rebuild -C {{quote inputs.build-dir}} {{lastWords inputs.opts}}{{#if system.cross}}
        remove-sysroot /rootfs{{/if}}
