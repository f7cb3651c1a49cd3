description: Configure a Meson project
inputs:
  dir:
    description: The folder that has the sources
    default: .
  prefix:
    description: Where the software will live
    default: /usr
  build-dir:
    description: The folder to build in
    default: output
  opts:
    description: More options, as shell words
needs:
  install: [build-base, meson]
  deb: [gcc, g++, make, libc6-dev, meson, pkgconf]
  rpm: [gcc, gcc-c++, make, glibc-devel, meson, /usr/bin/pkg-config]
steps:
  - build:
      - meson setup {{quote inputs.build-dir}} {{quote inputs.dir}} --buildtype=plain --wrap-mode=nodownload --prefix={{quote inputs.prefix}} --libdir={{system.libdir}} {{#if system.cross}}${MESON_CROSS_FILE:+--cross-file="$MESON_CROSS_FILE"} {{/if}}{{lastWords inputs.opts}}
