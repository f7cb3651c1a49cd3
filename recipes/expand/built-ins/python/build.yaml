description: Build the wheel of a Python project. Its build backend comes from the root, or else from a "prefetch"
inputs:
  dir:
    description: The folder that has pyproject.toml or setup.py
    default: .
  opts:
    description: More options for pip wheel, as shell words
needs:
  install: [py3-pip, py3-setuptools, py3-wheel]
  deb: [python3-pip, python3-setuptools, python3-wheel]
steps:
  - workdir: "{{inputs.dir}}"
    build:
      - |
        backend=$([ ! -f pyproject.toml ] || sed -n "s/^build-backend *= *[\"']\([A-Za-z0-9_]*\).*/\1/p" pyproject.toml)
        isolation=
        ! python3 -c "import ${backend:-setuptools}" 2> /dev/null || isolation=--no-build-isolation
        # A zip file has no date before 1980.
        [ "${SOURCE_DATE_EPOCH:-0}" -ge 315532800 ] || export SOURCE_DATE_EPOCH=315532800
        python3 -m pip wheel --no-cache-dir --no-deps $isolation --wheel-dir .wheel . {{lastWords inputs.opts}}
