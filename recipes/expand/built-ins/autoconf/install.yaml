description: Run make install into /rootfs
inputs:
  dir:
    description: The folder that has the Makefile
    default: .
  opts:
    description: More options, as shell words
needs:
  install: [build-base]
  deb: [gcc, g++, make, libc6-dev]
  rpm: [gcc, gcc-c++, make, glibc-devel, findutils]
steps:
  - workdir: "{{inputs.dir}}"
    install:
      - |
        {{#if system.cross}}make-for-target{{else}}make{{/if}} install DESTDIR=/rootfs {{lastWords inputs.opts}}
        # Libtool's files name build paths, and every package would bring its own index of info pages.
        find /rootfs ! -type d \( -name '*.la' -o -path '*/share/info/dir' \) -exec rm {} +{{#if system.cross}}
        remove-sysroot /rootfs{{/if}}
