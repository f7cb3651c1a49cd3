description: Remove what building gems leaves behind
needs:
  packages:
    - busybox
    - ca-certificates-bundle
pipeline:
  - runs: |
      gems=${{targets.contextdir}}$(ruby -e 'print Gem.default_dir')
      [ -d "$gems" ] || exit 0
      cd "$gems"
      rm -rf build_info cache
      find . \( -name gem_make.out -o -name mkmf.log \) -exec rm {} +
