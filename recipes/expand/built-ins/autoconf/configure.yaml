description: Run ./configure
inputs:
  dir:
    description: The folder that has the script
    default: .
  prefix:
    description: Where the software will live
    default: /usr
  opts:
    description: More options, as shell words
needs:
  install: [build-base]
  deb: [gcc, g++, make, libc6-dev, pkgconf]
  rpm: [gcc, gcc-c++, make, glibc-devel, /usr/bin/pkg-config, diffutils, findutils, gawk]
steps:
  - workdir: "{{inputs.dir}}"
    build:
      - |
        # Naming the machines makes autoconf cross-compile, so it is done only when they differ.
        cross=
        [ "${BUILD%%-*}" = "$ARCH" ] || cross="--build=$BUILD --host=$TARGET"
        ./configure --prefix={{quote inputs.prefix}} {{#if (eq system.family "rpm")}}--libdir={{quote inputs.prefix}}/{{system.libdir}} {{/if}}$cross {{lastWords inputs.opts}}
