description: Raise the versions of Go modules
needs:
  packages:
    - git
    - gobump
inputs:
  deps:
    required: true
  replaces:
  modroot:
    default: .
  go-version:
  tidy:
    default: 'true'
  tidy-compat:
  show-diff:
    default: 'false'
  work:
    default: 'false'
pipeline:
  - runs: |
      cd "${{inputs.modroot}}"
      set -- --tidy="${{inputs.tidy}}" --compat="${{inputs.tidy-compat}}" --go-version="${{inputs.go-version}}" --show-diff="${{inputs.show-diff}}" --work="${{inputs.work}}"
      gobump "$@" --packages "${{inputs.deps}}" --replaces "${{inputs.replaces}}"
