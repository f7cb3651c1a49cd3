# Reading the metadata of a source distribution runs its code, so only wheels are taken.
read -r file < "$wanted"
wheels=$PIP_CACHE_DIR/prefetched
mkdir -p "$wheels"
platforms=
[ -z "$PKGSMITH_CROSS" ] || platforms=$(python3 -c '
import os, platform
machine = os.environ["ARCH"].replace("powerpc", "ppc").replace("armv7", "armv7l")
libc, version = platform.libc_ver()
tags = ["musllinux_1_2", "musllinux_1_1"]
if libc == "glibc":
    tags = ["manylinux_2_%d" % minor for minor in range(int(version.split(".")[1]), 4, -1)] + ["manylinux2014"]
print(*["--platform=%s_%s" % (tag, machine) for tag in tags])')
echo "$platforms" > "$out/platforms"
set -- python3 -m pip download --disable-pip-version-check --require-hashes --only-binary :all: $platforms -r "$file"
run "$@" --progress-bar off --dest "$wheels"
run "$@" --quiet --no-index --find-links "$wheels" --dest "$out/wheels"
