description: Install a gem without its dependencies
needs:
  packages:
    - busybox
    - ca-certificates-bundle
inputs:
  version:
    required: true
  gem:
  gem-file:
  dir:
    default: .
  opts:
pipeline:
  - runs: |
      cd ${{inputs.dir}}
      gem="${{inputs.gem}}" file="${{inputs.gem-file}}"
      [ -z "$gem" ] || file=$gem-${{inputs.version}}.gem
      [ -n "$file" ] || { echo 'ruby/install needs the input "gem" or "gem-file"' >&2; exit 1; }
      gems=${{targets.contextdir}}$(ruby -e 'print Gem.default_dir')
      mkdir -p "$gems" "${{targets.contextdir}}/usr/bin"
      set -- --local --ignore-dependencies --no-document --verbose --install-dir "$gems" --bindir "${{targets.contextdir}}/usr/bin"
      gem install $file "$@" --version ${{inputs.version}} ${{inputs.opts}}
