#!/bin/sh
# Runs a command, first installing npm packages and generating sources if this clone lacks them.
set -eu
cd "$(dirname "$0")/.."
if [ ! -f node_modules/.package-lock.json ] || [ package-lock.json -nt node_modules/.package-lock.json ]; then
  echo "Installing the npm packages of package-lock.json into node_modules/" >&2
  npm ci --ignore-scripts --no-audit --no-fund --loglevel=error >&2
fi
[ -d generated ] && [ -z "$(find proto recipes/expand/built-ins recipes/melange/built-ins scripts roots/lock/schema.ts -newer generated)" ] || npm run -s generate >&2
PATH="$PWD/node_modules/.bin:$PATH" exec "$@"
