description: Configure a release build with CMake and Ninja
needs:
  packages:
    - cmake
    - ninja
inputs:
  output-dir:
    default: output
  opts:
pipeline:
  - runs: |
      set -- -DCMAKE_BUILD_TYPE=Release -DCMAKE_INSTALL_PREFIX=/usr -DCMAKE_INSTALL_LIBDIR=lib -DCMAKE_VERBOSE_MAKEFILE=ON
      cmake -G Ninja "$@" -B ${{inputs.output-dir}} ${{inputs.opts}}
