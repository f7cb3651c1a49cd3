description: Run a command that tests a Python package
needs:
  packages:
    - wolfi-base
inputs:
  command:
    required: true
pipeline:
  - runs: |
      ${{inputs.command}}
