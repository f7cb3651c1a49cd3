description: Install a Python program into a folder of its own under /rootfs, with its requirements and its commands
inputs:
  dir:
    description: The folder in which python/build has run
    default: .
  requirements:
    description: The file with the requirements that it runs with. It may be missing, and a uv.lock or a poetry.lock takes its place
    default: requirements.txt
  prefix:
    description: The program goes into lib/NAME under it, and commands into its bin folder
    default: /usr
needs:
  install: [py3-pip]
  deb: [python3-pip]
  rpm: [python3-pip]
steps:
  - workdir: "{{inputs.dir}}"
    install:
      - |
        prefix={{quote inputs.prefix}}
        home=$prefix/lib/$PKG_NAME
        platforms=$(cat /run/pkgsmith/pip/platforms 2> /dev/null || :)
        set -- python3 -m pip install --no-cache-dir --no-compile --no-deps --no-warn-script-location $platforms --target
        requirements={{quote inputs.requirements}} locked=/run/pkgsmith/pip/locked.txt
        [ ! -f $locked ] || requirements=$locked
        # A zip file has no date before 1980, and pip makes a wheel of each source distribution.
        [ "${SOURCE_DATE_EPOCH:-0}" -ge 315532800 ] || export SOURCE_DATE_EPOCH=315532800
        if [ -s "$requirements" ] && ! "$@" "/rootfs$home" -r "$requirements"; then
          [ -n "$(ls /run/pkgsmith/pip/wheels 2> /dev/null | sed '/\.whl$/d')" ] || exit 1
          echo "The build requirements of a source distribution may not be prefetched, so pip tries those of the root." >&2
          "$@" "/rootfs$home" -r "$requirements" --no-build-isolation
        fi
        own=$(mktemp -d)
        "$@" "$own" .wheel/*.whl
        mkdir -p "/rootfs$home" "/rootfs$prefix/bin"
        python3 - "/rootfs$home" "$own" "$([ ! -f $locked ] || echo locked)" <<'END'
        # Removes the packages that only the build has needed, and reports those that the program lacks.
        import pathlib, re, sys
        try:
            from importlib import metadata
            from pip._vendor.packaging.requirements import Requirement
            if sys.version_info >= (3, 11):
                import tomllib
            else:
                from pip._vendor import tomli as tomllib
        except ImportError as error:
            print("warning: this Python or pip is too old to tell the build requirements apart:", error, file=sys.stderr)
            sys.exit()

        home, own, is_locked = pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2]), sys.argv[3]
        plain = lambda name: re.sub(r"[-_.]+", "-", name).lower()
        listed = lambda folder: {plain(one.metadata["Name"]): one for one in metadata.distributions(path=[str(folder)])}
        installed, project = listed(home), listed(own)

        def closure(texts):
            seen, pending = set(), [(text, ()) for text in texts]
            for text, extras in pending:
                try:
                    wanted = Requirement(text)
                except ValueError:
                    continue
                key = (plain(wanted.name), frozenset(wanted.extras))
                if key in seen or wanted.marker and not any(wanted.marker.evaluate({"extra": one}) for one in ["", *extras]):
                    continue
                seen.add(key)
                found = project.get(key[0]) or installed.get(key[0])
                pending.extend((other, wanted.extras) for other in found and found.requires or [])
            return {name for name, _ in seen}

        manifest = pathlib.Path("pyproject.toml")
        system = tomllib.loads(manifest.read_text("utf-8")).get("build-system", {}) if manifest.exists() else {}
        for_build = set() if is_locked else closure([*system.get("requires", []), "setuptools", "wheel", "editables"])
        # Only build requirements are removed. Any other package stays, because a requirements file may list it on purpose.
        to_run = closure([*project, *(name for name in installed if name not in for_build)])
        ours = [own, *(home / file for name in to_run & installed.keys() for file in installed[name].files or [])]
        sources = (file for path in ours for file in (path.rglob("*.py") if path.is_dir() else [path]) if file.suffix == ".py")
        # Many programs use this module of setuptools without declaring it.
        if (home / "pkg_resources").is_dir() and any(
                re.search(rb"^\s*(import|from) pkg_resources\b", file.read_bytes(), re.M) for file in sources if file.is_file()):
            to_run.add("setuptools")
        for name in sorted(installed.keys() - to_run):
            print("Only the build needs %s, so it is left out." % name)
            for file in [home / one for one in installed[name].files or [] if ".." not in one.parts]:
                file.unlink(missing_ok=True)
                while file.parent != home and file.parent.is_dir() and not any(file.parent.iterdir()):
                    file = file.parent
                    file.rmdir()
        missing = ", ".join(sorted(closure(project) - installed.keys() - project.keys()))
        if missing and is_locked:
            sys.exit("error: the program needs %s; build a member of the workspace with the opts of python/build" % missing)
        if missing:
            print("warning: the program needs %s, so the package must depend on the system's copy" % missing, file=sys.stderr)
        END
        rm -rf "/rootfs$home/bin"
        [ ! -d "$own/bin" ] || python3 - "$own/bin" "/rootfs$prefix/bin" "$home" <<'END'
        import pathlib, shutil, sys
        source, destination, home = sys.argv[1:]
        # A script may start with a docstring or a __future__ import, so a launcher runs it unchanged.
        for script in pathlib.Path(source).iterdir():
            launcher = pathlib.Path(destination, script.name)
            if b"python" in script.read_bytes().split(b"\n")[0]:
                launcher.write_text(
                    "#!/usr/bin/env python3\nimport runpy, site, sys\nsys.path.insert(0, %r)\nsite.addsitedir(sys.path[0])\n"
                    "runpy.run_path(%r, run_name='__main__')\n" % (home, "%s/bin/%s" % (home, script.name)))
                launcher.chmod(0o755)
            else:
                shutil.move(script, launcher)
        END
        cp -R "$own/." "/rootfs$home"
        # Some packages carry files that are meant not to compile.
        PYTHONHASHSEED=0 python3 -m compileall -qq -f --invalidation-mode checked-hash -s /rootfs -p / "/rootfs$home" || :
