# npm itself would run the scripts of a git dependency, so it gets a project that lists only the registry's tarballs.
mkdir "$out/tarballs" "$out/git"
[ ! -f .npmrc ] || cp .npmrc "$selected/flat"
cd "$selected/flat"
# By default, npm pauses for minutes before it reports a wrong checksum.
export npm_config_fetch_retry_mintimeout=500 npm_config_fetch_retry_maxtimeout=2000
run npm ci --ignore-scripts --prefer-offline --no-audit --no-fund --no-bin-links --no-update-notifier
while read -r kind name place; do
  if [ "$kind" = tarball ]; then
    cp "$npm_config_cache/_cacache/content-v2/$place" "$out/tarballs/$name"
    continue
  fi
  repository=$npm_config_cache/git/$name
  [ -d "$repository" ] || git init --quiet --bare "$repository"
  if ! git -C "$repository" cat-file -e "$name" 2> /dev/null; then
    # An address of SSH is often that of a public repository, which needs no key over HTTPS.
    run sh -c 'for url; do git -C "$0" fetch --quiet --depth 1 -- "$url" "${0##*/}" ||
      git -C "$0" fetch --quiet -- "$url" "+refs/*:refs/all/*" && exit; done' "$repository" $place < /dev/null
  fi
  git -C "$repository" rev-list --objects --no-walk "$name" | git -C "$repository" pack-objects --quiet --stdout > "$out/git/$name"
done < "$wanted"
