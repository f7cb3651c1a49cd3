description: Build with Meson
needs:
  packages:
    - meson
inputs:
  output-dir:
    default: output
pipeline:
  - runs: |
      meson compile --jobs "$(nproc)" -C ${{inputs.output-dir}}
