# Python is started by its real path, so that the scripts that it installs name its version.
description: Run setup.py build
needs:
  packages:
    - busybox
    - python3
pipeline:
  - runs: |
      python=$(realpath "$(command -v python || echo python)")
      "$python" setup.py build
