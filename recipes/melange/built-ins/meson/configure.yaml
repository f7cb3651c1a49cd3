description: Configure with Meson, which may download nothing
needs:
  packages:
    - meson
inputs:
  output-dir:
    default: output
  opts:
pipeline:
  - runs: |
      meson setup --wrap-mode=nodownload --prefix=/usr . ${{inputs.output-dir}} ${{inputs.opts}}
