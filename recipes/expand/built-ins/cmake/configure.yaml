description: Configure a CMake project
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
  install: [build-base, cmake]
  deb: [gcc, g++, make, libc6-dev, cmake, pkgconf]
  rpm: [gcc, gcc-c++, make, glibc-devel, cmake, /usr/bin/pkg-config]
steps:
  - build:
      - cmake -S {{quote inputs.dir}} -B {{quote inputs.build-dir}} -DCMAKE_BUILD_TYPE=Release -DCMAKE_INSTALL_PREFIX={{quote inputs.prefix}} -DCMAKE_INSTALL_LIBDIR={{system.libdir}} {{#if system.cross}}${CMAKE_TOOLCHAIN_FILE:+-DCMAKE_TOOLCHAIN_FILE="$CMAKE_TOOLCHAIN_FILE"} {{/if}}{{lastWords inputs.opts}}
