description: Install a Python program into a folder of its own under /rootfs, with its requirements and its commands
inputs:
  dir:
    description: The folder in which python/build has run
    default: .
  requirements:
    description: The file with the requirements that it runs with. It may be missing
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
        [ ! -f {{quote inputs.requirements}} ] || "$@" "/rootfs$home" -r {{quote inputs.requirements}}
        own=$(mktemp -d)
        "$@" "$own" .wheel/*.whl
        mkdir -p "/rootfs$home" "/rootfs$prefix/bin"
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
