description: Install with Meson
needs:
  packages:
    - meson
inputs:
  output-dir:
    default: output
pipeline:
  - runs: |
      export DESTDIR="${{targets.contextdir}}"
      meson install -C ${{inputs.output-dir}}
