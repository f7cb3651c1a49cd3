description: Build a configured Meson project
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
  - build:
      - meson compile -C {{quote inputs.build-dir}} {{lastWords inputs.opts}}
