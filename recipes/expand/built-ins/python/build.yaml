description: Build the wheel of a Python project. Its build requirements come from a "prefetch", or else from the root
inputs:
  dir:
    description: The folder that has pyproject.toml or setup.py
    default: .
  opts:
    description: More options for pip wheel, as shell words
needs:
  install: [py3-pip, py3-setuptools, py3-wheel]
  deb: [python3-pip, python3-setuptools, python3-wheel]
  rpm: [python3-pip, python3-setuptools, python3-wheel]
steps:
  - workdir: "{{inputs.dir}}"
    build:
      - |
        backend=$([ ! -f pyproject.toml ] || sed -n "s/^build-backend *= *[\"']\([A-Za-z0-9_]*\).*/\1/p" pyproject.toml)
        # A zip file has no date before 1980.
        [ "${SOURCE_DATE_EPOCH:-0}" -ge 315532800 ] || export SOURCE_DATE_EPOCH=315532800
        extra=/tmp/pkgsmith-build-requirements isolation=
        mkdir -p $extra
        # pip takes all build requirements from the root or none, so the prefetched ones are laid over the root here.
        if python3 -c "import ${backend:-setuptools}" 2> /dev/null; then
          isolation=--no-build-isolation
          python3 - $extra <<'END'
        import os, pathlib, re, subprocess, sys
        try:
            from importlib import invalidate_caches, metadata
            from pip._vendor.packaging.requirements import Requirement
            if sys.version_info >= (3, 11):
                import tomllib
            else:
                from pip._vendor import tomli as tomllib
        except ImportError as error:
            print("warning: this Python or pip is too old to read the build requirements:", error, file=sys.stderr)
            sys.exit()

        extra = pathlib.Path(sys.argv[1])
        plain = lambda name: re.sub(r"[-_.]+", "-", name).lower()
        manifest = pathlib.Path("pyproject.toml")
        project = tomllib.loads(manifest.read_text("utf-8")) if manifest.exists() else {}
        system = project.get("build-system", {})
        places = os.environ.get("PIP_FIND_LINKS", "").split()
        prefetched = {plain(wheel.name.split("-")[0]) for place in places for wheel in pathlib.Path(place).glob("*.whl")}
        seen, missing = set(), {}

        def provide(text, extras=()):
            wanted = Requirement(text)
            name = plain(wanted.name)
            key = (name, frozenset(wanted.extras))
            if key in seen or wanted.marker and not any(wanted.marker.evaluate({"extra": one}) for one in ["", *extras]):
                return
            seen.add(key)
            folder = extra / name
            if name in prefetched and not folder.exists():
                install = "-m pip install --quiet --no-cache-dir --no-index --no-deps --no-compile --target".split()
                if subprocess.call([sys.executable, *install, folder, name + str(wanted.specifier)]) == 0:
                    sys.path.insert(0, str(folder))
                    invalidate_caches()
            try:
                found = metadata.distribution(wanted.name)
            except metadata.PackageNotFoundError:
                missing[name] = text
                return
            if not wanted.specifier.contains(found.version, prereleases=True):
                print("warning: the build asks for %s, and has %s" % (text, found.version), file=sys.stderr)
            for other in found.requires or []:
                provide(other, wanted.extras)

        for text in system.get("requires", ["setuptools"]):
            provide(text)
        # The backend may ask for more, as setuptools does for setup_requires. If it fails here, pip shows why.
        ask = """if True:
            import functools, importlib, pathlib, sys
            module, _, inner = sys.argv[1].partition(":")
            backend = functools.reduce(getattr, filter(None, inner.split(".")), importlib.import_module(module))
            pathlib.Path(sys.argv[2]).write_text("\\n".join(backend.get_requires_for_build_wheel()))"""
        asked = extra / ".asked"
        asked.touch()
        subprocess.run(
            [sys.executable, "-B", "-c", ask, system.get("build-backend", "setuptools.build_meta:__legacy__"), asked],
            env=dict(os.environ, PYTHONPATH=os.pathsep.join(sys.path)), capture_output=True)
        for text in asked.read_text().splitlines():
            provide(text)

        # Many projects list more than they need, but setuptools would pass over the settings of a missing plugin.
        for name, text in missing.items():
            fault = "the build requirement %s is neither prefetched nor in the root" % text
            if name in map(plain, project.get("tool", {})) and name.startswith("setuptools-"):
                sys.exit("error: " + fault)
            print("warning:", fault, file=sys.stderr)
            (extra / ".missing").touch()
        END
        fi
        for folder in $extra/*; do
          [ ! -d "$folder" ] || export PYTHONPATH="$folder${PYTHONPATH:+:$PYTHONPATH}" PATH="$folder/bin:$PATH"
        done
        python3 -m pip wheel --no-cache-dir --no-deps $isolation --wheel-dir .wheel . {{lastWords inputs.opts}}
        for wheel in .wheel/*-0.0.0-*.whl; do
          [ -f "$wheel" ] && [ -f $extra/.missing ] || continue
          echo "error: $wheel has no version, and a build requirement is missing, as the warning above says" >&2
          exit 1
        done
        rm -rf $extra
