description: Wait until xcover records
needs:
  packages:
    - busybox
    - '${{inputs.package}}'
inputs:
  package:
    default: xcover
  wait-timeout:
    default: '60'
pipeline:
  - runs: |
      xcover wait --timeout=${{inputs.wait-timeout}}s
