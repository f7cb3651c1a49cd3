#!/bin/sh
# Builds the `tools` target of examples/ into _out/tools, and shows what it made.
set -eu
cd "$(dirname "$0")"
out=_out/tools

if [ -n "${SANDBOX_FRONTEND:-}" ]; then
  rm -rf "$out"
  docker buildx build -f examples/Pkgfile --target tools --output "$out" \
    --build-arg BUILDKIT_SYNTAX="$SANDBOX_FRONTEND" --build-arg TOOLCHAIN_IMAGE="$SANDBOX_TOOLCHAIN" examples
elif docker info >/dev/null 2>&1; then
  echo "Using Docker. This pulls node, busybox and buildpack-deps, and makes the image pkgsmith:dev." >&2
  rm -rf "$out"
  # Unlike `docker buildx build`, this uses Docker's own builder, which sees local images.
  export DOCKER_BUILDKIT=1
  docker build --tag pkgsmith:dev .
  docker build -f examples/Pkgfile --target tools --output "$out" examples
else
  echo "No Docker daemon answers, so this uses the sandbox (docs/development.md)." >&2
  exec npm run -s sandbox -- run ./demo.sh
fi

echo "Built into $out:"
(cd "$out" && find . ! -type d | sort | sed 's/^\./  /')
if [ "$(uname)" = Linux ]; then
  printf 'roman 2026 prints '
  "$out/usr/lib/ld.so" --library-path "$out/usr/lib" "$out/usr/bin/roman" 2026
fi
