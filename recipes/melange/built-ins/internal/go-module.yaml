# It reads the inputs of the pipeline that uses it. Go marks a program as modified if git shows it untracked files.
description: Build in a Go module
inputs:
  prepare:
pipeline:
  - uses: internal/go
    with:
      before: |
        cd "${{inputs.modroot}}"
        [ -e go.mod ] || { echo "there is no go.mod in $PWD" >&2; exit 1; }
        if [ "${{inputs.ignore-untracked-files}}" = true ]; then
          export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=status.showUntrackedFiles GIT_CONFIG_VALUE_0=no
        fi
        ${{inputs.prepare}}
      command: 'go build "$@" -o "$target/${{inputs.output}}" -buildmode ${{inputs.buildmode}} ${{inputs.extra-args}} ${{inputs.packages}}'
