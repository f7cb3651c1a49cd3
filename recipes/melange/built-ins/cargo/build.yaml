description: Build and install Rust programs
needs:
  packages:
    - build-base
    - busybox
    - cargo-auditable
    - rust
inputs:
  output:
  opts:
    default: '--release'
  modroot:
    default: .
  rustflags:
  prefix:
    default: usr
  install-dir:
    default: bin
  output-dir:
    default: target/release
  jobs:
pipeline:
  - runs: |
      cd "${{inputs.modroot}}"
      export RUSTFLAGS="${{inputs.rustflags}}"
      jobs="${{inputs.jobs}}" output="${{inputs.output}}" target="${{targets.contextdir}}/${{inputs.prefix}}/${{inputs.install-dir}}"
      cargo auditable build ${jobs:+--jobs "$jobs"} --target-dir target ${{inputs.opts}}

      if [ -n "$output" ]; then
        install -D -m 755 "${{inputs.output-dir}}/$output" "$target/$output"
      else
        mkdir -p "$target"
        for file in "${{inputs.output-dir}}"/*; do
          [ -d "$file" ] || install -m 755 "$file" "$target"
        done
      fi
