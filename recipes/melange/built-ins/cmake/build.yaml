description: Build with CMake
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
      export VERBOSE=1
      cmake --build ${{inputs.output-dir}} ${{inputs.opts}}
