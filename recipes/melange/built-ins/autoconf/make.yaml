description: Run make
needs:
  packages:
    - make
inputs:
  dir:
    default: .
  targets:
  opts:
pipeline:
  - runs: |
      make --directory="${{inputs.dir}}" --jobs="$(nproc)" V=1 ${{inputs.opts}} ${{inputs.targets}}
