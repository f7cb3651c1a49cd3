description: Start to record which functions of a program run
needs:
  packages:
    - busybox
    - '${{inputs.package}}'
inputs:
  package:
    default: xcover
  executable-path:
    required: true
  include-functions:
  exclude-functions:
  scope:
    default: project
  log-level:
    default: info
  verbose:
    default: 'false'
  wait-timeout:
    default: '60'
pipeline:
  - runs: |
      set -- --include=${{inputs.include-functions}} --exclude=${{inputs.exclude-functions}} --scope=${{inputs.scope}}
      xcover run --detach --status --log-level=${{inputs.log-level}} --verbose=${{inputs.verbose}} "$@" --path ${{inputs.executable-path}}
      xcover wait --timeout=${{inputs.wait-timeout}}s
