description: Say whether xcover records
needs:
  packages:
    - busybox
    - '${{inputs.package}}'
inputs:
  package:
    default: xcover
pipeline:
  - runs: |
      xcover status
