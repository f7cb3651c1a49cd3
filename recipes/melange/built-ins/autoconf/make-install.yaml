description: Run make install, and remove libtool's files
needs:
  packages:
    - make
inputs:
  dir:
    default: .
  targets:
    default: install
  opts:
pipeline:
  - runs: |
      make --directory="${{inputs.dir}}" DESTDIR="${{targets.contextdir}}" V=1 ${{inputs.targets}} ${{inputs.opts}}

      find "${{targets.contextdir}}" -name '*.la' ! -type d -exec rm -v {} +
