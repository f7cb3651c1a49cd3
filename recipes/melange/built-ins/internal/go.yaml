# It reads the inputs of the pipeline that uses it.
description: Run a Go command with the flags that all of them share
inputs:
  before:
  command:
    required: true
pipeline:
  - runs: |
      ${{inputs.before}}
      export GOMODCACHE=/var/cache/melange/gomodcache GOAMD64="${{inputs.amd64}}" GOARM64="${{inputs.arm64}}" GOEXPERIMENT="${{inputs.experiments}}"
      target="${{targets.contextdir}}/${{inputs.prefix}}/${{inputs.install-dir}}"
      set -- -trimpath -tags "${{inputs.toolchaintags}},${{inputs.tags}}" -ldflags "${{inputs.strip}} ${{inputs.ldflags}}"
      ${{inputs.command}}
