#!/bin/sh
# Builds the `tools` target of examples/ into _out/tools, and shows what it made.
set -eu
cd "$(dirname "$0")"
out=_out/tools
log=_out/demo.log
# The demo runs what it builds, on a builder that has its image, whatever your own builds are set to use.
unset DOCKER_DEFAULT_PLATFORM BUILDX_BUILDER

# Says how long a stage has run and what it does: in place on a terminal, and otherwise with a line now and then.
show_progress() {
  seconds=0
  while sleep 1 && kill -0 $$ 2>/dev/null; do
    seconds=$((seconds + 1))
    if [ -t 2 ]; then ending='\033[K\r'; elif [ $((seconds % 45)) = 0 ]; then ending='\n'; else continue; fi
    printf "  %s s: %.60s$ending" "$seconds" "$(grep . "$log" | tail -n 1)" >&2
  done
}

# Runs a command with its output in the log, whose end is shown if it fails.
stage() {
  echo "$1" >&2
  shift
  show_progress >/dev/null &
  progress=$!
  status=0
  "$@" >>"$log" 2>&1 || status=$?
  kill "$progress"
  [ ! -t 2 ] || printf '\033[K' >&2
  [ "$status" != 0 ] || return 0
  tail -n 25 "$log" >&2
  echo "That has failed. The full log is $PWD/$log" >&2
  exit 1
}

mkdir -p _out
: >"$log"
if [ -n "${SANDBOX_FRONTEND:-}" ]; then
  rm -rf "$out"
  unset DOCKER_CONFIG
  stage "Building the target tools of examples/" docker buildx build -f examples/Pkgfile --target tools --output "$out" \
    --build-arg BUILDKIT_SYNTAX="$SANDBOX_FRONTEND" --build-arg TOOLCHAIN_IMAGE="$SANDBOX_TOOLCHAIN" examples
elif docker info >/dev/null 2>&1; then
  # From version 23 on, Docker's command reaches BuildKit only through the plugin.
  client=$(docker version --format '{{.Client.Version}}')
  if ! docker buildx version >/dev/null 2>&1 && [ "${client%%.*}" -ge 23 ]; then
    echo "This Docker has no buildx plugin. Install the package docker-buildx-plugin or docker-buildx, and run this again." >&2
    exit 1
  fi
  echo "Using Docker. This pulls node, busybox and buildpack-deps." >&2
  rm -rf "$out"
  # Only Docker's own builder sees local images. It has the name of the context.
  BUILDX_BUILDER=$(docker context show 2>/dev/null) || BUILDX_BUILDER=default
  export DOCKER_BUILDKIT=1 BUILDX_BUILDER
  stage "Building the image pkgsmith:dev" docker build --tag pkgsmith:dev .
  stage "Building the target tools of examples/" docker build -f examples/Pkgfile --target tools --output "$out" examples
else
  echo "No Docker daemon answers, so this uses the sandbox (docs/development.md)." >&2
  exec npm run -s sandbox -- run ./demo.sh
fi

echo "Built into $out, with the log in $log:"
(cd "$out" && find . ! -type d | sort | sed 's/^\./  /')
if [ "$(uname)" = Linux ]; then
  printf 'roman 2026 prints '
  "$out/usr/lib/ld.so" --library-path "$out/usr/lib" "$out/usr/bin/roman" 2026
fi
