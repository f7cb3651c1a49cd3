description: Install with CMake
needs:
  packages:
    - cmake
    - ninja
inputs:
  output-dir:
    default: output
pipeline:
  - runs: |
      export DESTDIR="${{targets.contextdir}}"
      cmake --install ${{inputs.output-dir}}
