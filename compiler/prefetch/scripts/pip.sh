{ read -r kind; read -r file || :; } < "$wanted"
[ "$kind" != generated ] || file=$selected/requirements.txt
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
# pip runs the code of a source distribution that it downloads. So it gets only wheels, and if those do not suffice,
# download.py fetches all files.
if [ "$kind" = wheels ] && "$@" --progress-bar off --dest "$wheels" > "$scratch/attempt" 2>&1; then
  run cat "$scratch/attempt"
  run "$@" --quiet --no-index --find-links "$wheels" --dest "$out/wheels"
elif [ "$kind" = wheels ] && ! grep -Eq 'No matching distribution|DO NOT MATCH THE HASHES' "$scratch/attempt"; then
  run sh -c 'cat "$0"; exit 1' "$scratch/attempt"
else
  run python3 -c "$downloader" "$file" "$wheels" "$out/wheels" $platforms
fi
