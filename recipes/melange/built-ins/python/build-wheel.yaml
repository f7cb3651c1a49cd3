# Python is started by its real path, so that the scripts that it installs name its version.
description: Build a wheel and install it
needs:
  packages:
    - busybox
    - py3-build
    - py3-installer
    - python3
pipeline:
  - runs: |
      python=$(realpath "$(command -v python3 || echo python3)")
      "$python" -m build
      "$python" -m installer --destdir "${{targets.contextdir}}" dist/*.whl
      find "${{targets.contextdir}}" -name '*.pyc' -exec rm {} +
