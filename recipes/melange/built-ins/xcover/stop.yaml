description: Stop xcover, which then writes its report
needs:
  packages:
    - busybox
inputs:
  package:
    default: xcover
pipeline:
  - runs: |
      xcover stop
