description: Build a gem, unsigned
needs:
  packages:
    - busybox
    - ca-certificates-bundle
inputs:
  gem:
    required: true
  dir:
    default: .
  output:
  opts:
pipeline:
  - runs: |
      cd ${{inputs.dir}}
      output='${{inputs.output}}'
      [ ! -f ${{inputs.gem}}.gemspec ] || sed -i /signing_key/d ${{inputs.gem}}.gemspec
      gem build ${{inputs.gem}}.gemspec ${output:+--output "$output"} ${{inputs.opts}}
