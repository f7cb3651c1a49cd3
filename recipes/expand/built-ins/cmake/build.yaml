description: Build a configured CMake project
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
  - build:
      - cmake --build {{quote inputs.build-dir}} --parallel "$(nproc)" {{lastWords inputs.opts}}
