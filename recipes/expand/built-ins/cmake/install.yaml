description: Install a CMake project into /rootfs
inputs:
  build-dir:
    description: The folder to build in
    default: output
  opts:
    description: More options, as shell words
needs:
  install: [build-base, cmake]
  deb: [gcc, g++, make, libc6-dev, cmake]
  rpm: [gcc, gcc-c++, make, glibc-devel, cmake]
steps:
  - install:
      - |-
        DESTDIR=/rootfs cmake --install {{quote inputs.build-dir}} {{lastWords inputs.opts}}{{#if system.cross}}
        remove-sysroot /rootfs{{/if}}
