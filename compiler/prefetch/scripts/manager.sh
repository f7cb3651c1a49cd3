# Downloads pnpm or Yarn itself, and checks it before Yarn 3 or later is run below.
read -r kind package program hash < "$wanted"
if [ "$kind" = manager ]; then
  mkdir "$scratch/manager"
  [ ! -f .npmrc ] || cp .npmrc "$scratch/manager"
  (cd "$scratch/manager" && run npm pack --ignore-scripts --prefer-offline --loglevel=error "$package")
  mv "$scratch/manager"/*.tgz "$out/manager.tgz"
  tar -xzf "$out/manager.tgz" -C "$scratch/manager"
  program=$(echo "$scratch/manager"/*/"$program")
  [ "$hash" = none ] || run node -e '
    const [hash, ...paths] = process.argv.slice(1), [algorithm, hex] = hash.split(".");
    if (paths.some((path) => require("crypto").createHash(algorithm).update(require("fs").readFileSync(path)).digest("hex") === hex)) process.exit();
    console.error("EINTEGRITY: the package manager does not have the checksum " + hash);
    process.exit(1)' "$hash" "$out/manager.tgz" "$program"
fi
if grep -q '^berry' "$wanted"; then
  export HOME="$selected/home" YARN_GLOBAL_FOLDER="$npm_config_cache/yarn" YARN_CACHE_FOLDER="$out/cache" YARN_IGNORE_PATH=1 \
    YARN_ENABLE_GLOBAL_CACHE=false YARN_ENABLE_MIRROR=true YARN_ENABLE_TELEMETRY=false YARN_ENABLE_SCRIPTS=false \
    YARN_NODE_LINKER=pnp YARN_CHECKSUM_BEHAVIOR=throw YARN_ENABLE_IMMUTABLE_CACHE=false
  [ "$kind" = manager ] || program=$(cat "$selected/own-program")
  # Yarn follows npm's choice of a registry, unless it has one of its own.
  grep -qs '^npmRegistryServer' .yarnrc.yml ||
    export YARN_NPM_REGISTRY_SERVER="${YARN_NPM_REGISTRY_SERVER:-${npm_config_registry:-https://registry.npmjs.org}}"
  run node "$program" install --immutable --mode=skip-build
  rm -f "$out/cache/.gitignore"
  return
fi
