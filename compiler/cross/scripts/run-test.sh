# Runs a test instruction of a cross build. The first argument is the instruction's position in its step, and the others
# are its command. If the kernel cannot run the target's programs, a test that tries to run one is skipped.
position=$1 tools=${0%/*} state=/tmp/pkgsmith-cross-test
shift

# Lets a program that needs no emulator, such as one for i386 on amd64, find its loader and the sysroot's libraries.
link_libraries() {
  for loader in "$SYSROOT"/lib*/ld*.so*; do
    inside=${loader#"$SYSROOT"} name=${loader##*/}
    [ -e "$loader" ] && [ ! -e "$inside" ] && mkdir -p "${inside%/*}" && ln -s "$loader" "$inside" || continue
    case $name in ld-musl-*) echo "$SYSROOT/lib:$SYSROOT/usr/lib" > "/etc/${name%.so*}.path" ;; esac
  done
  for folder in "$SYSROOT"/usr/lib/*-linux-gnu*; do
    inside=${folder#"$SYSROOT"}
    [ -d "$folder" ] && mkdir -p "$inside" && ln -s "$folder"/*.so* "$SYSROOT"/usr/lib/*.so* "$inside"
  done
}

# Meson skips the tests of a cross build in silence, unless its list of tests says that they need no wrapper to run.
enable_meson_tests() {
  meson=$(command -v meson) && read -r first < "$meson" || return 0
  find /tmp/build "$PWD" -name meson_test_setup.dat -exec ${first#??} -c 'import pickle, sys
for path in sys.argv[1:]:
    with open(path, "rb") as file: tests = pickle.load(file)
    for test in tests: test.needs_exe_wrapper = False
    with open(path, "wb") as file: pickle.dump(tests, file)' {} +
}

# The changes that tests make to the root are discarded, so these preparations reach no package.
if [ ! -d $state ]; then
  mkdir -p $state
  echo '[]' > "$PKGSMITH_WARNINGS"
  link_libraries 2> /dev/null
  enable_meson_tests || echo 'warning: Meson may skip the tests that run programs of the target' >&2
fi
# A later instruction of the step may read the output of a skipped one, so it is skipped too.
[ ! -e $state/skipped ] || exit 0
export QEMU_LD_PREFIX="$SYSROOT"
if "$tools/probe" 2> /dev/null; then exec "$@"; fi

{ "$@" 2>&1; echo $? > $state/code; } | tee $state/log
code=$(cat $state/code)
[ "$code" != 0 ] || exit 0

# A test harness may hide the cause of its failure. So each of the target's programs is replaced by a script that leaves a
# mark, and the instruction runs once more.
has_tried_target_code() {
  ! grep -qi 'exec format error' $state/log || return 0
  kind_of() { od -An -tx1 -N20 "$1" | tr -d ' \n' | cut -c1-12,37-40; }
  kind=$(kind_of "$tools/probe")
  find /tmp/build /rootfs "$PWD" "$SYSROOT/usr/bin" -xdev -type f -perm -100 ! -name '*.so' ! -name '*.so.*' 2> /dev/null | while IFS= read -r file; do
    [ "$(kind_of "$file")" = "$kind" ] || continue
    printf '#!/bin/sh\n: > %s/tried\nexit 126\n' $state > $state/script
    chmod 755 $state/script && touch -r "$file" $state/script && mv -f $state/script "$file" && : > $state/replaced
  done
  [ ! -e $state/replaced ] || "$@" > /dev/null 2>&1
  [ -e $state/tried ]
}
has_tried_target_code "$@" || exit "$code"
message="this test runs a program for $PKGSMITH_TARGET, and the builder has no emulator for it"
if [ "$PKGSMITH_CHECKS" = required ]; then
  echo "error: $message" >&2
  exit "$PKGSMITH_CODE_IF_SKIPPED"
fi
: > $state/skipped
message="$message, so the test and the rest of its list are skipped"
echo "warning: $message" >&2
echo "[{\"message\": \"$message\", \"place\": $position}]" > "$PKGSMITH_WARNINGS"
