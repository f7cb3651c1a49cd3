description: Apply patches as commits
needs:
  packages:
    - git
inputs:
  patches:
    required: true
pipeline:
  - runs: |
      patches="${{inputs.patches}}"
      echo "$patches" | xargs git am
