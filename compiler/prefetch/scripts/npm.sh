# npm itself would run the scripts of a git dependency, so it gets a project that lists only the registry's tarballs.
mkdir "$out/tarballs" "$out/git"
[ ! -f .npmrc ] || cp .npmrc "$selected/flat"
cd "$selected/flat"
# By default, npm pauses for minutes before it reports a wrong checksum.
export npm_config_fetch_retry_mintimeout=500 npm_config_fetch_retry_maxtimeout=2000
run npm ci --ignore-scripts --prefer-offline --no-audit --no-fund --no-bin-links --no-update-notifier
node - "$npm_config_cache/_cacache" "$wanted" "$out/tarballs" <<'END'
const fs = require('fs'), crypto = require('crypto'), [cache, wanted, out] = process.argv.slice(2);
const place = (algorithm, hex) => `${cache}/content-v2/${algorithm}/${hex.slice(0, 2)}/${hex.slice(2, 4)}/${hex.slice(4)}`;
const under = (path) => fs.statSync(path).isFile() ? [path] : fs.readdirSync(path).flatMap((name) => under(`${path}/${name}`));
let index;
for (const [kind, hash, algorithm, version] of fs.readFileSync(wanted, 'utf8').split('\n').map((line) => line.split(' '))) {
  if (kind !== 'tarball') continue;
  let path = place(algorithm, hash);
  // npm keeps a tarball under its SHA-512, even if the lock file has an older kind of hash.
  if (!fs.existsSync(path)) {
    index ??= under(`${cache}/index-v5`).flatMap((file) => fs.readFileSync(file, 'utf8').split('\n'));
    path = [...index.filter((line) => line.includes(version)), ...index]
      .map((line) => place('sha512', Buffer.from(/"sha512-([^" ]+)/.exec(line)?.[1] ?? 'none', 'base64').toString('hex')))
      .find((one) => fs.existsSync(one) && crypto.createHash(algorithm).update(fs.readFileSync(one)).digest('hex') === hash);
  }
  fs.copyFileSync(path, `${out}/${hash}`);
}
END
while read -r kind name place; do
  [ "$kind" = git ] || continue
  repository=$npm_config_cache/git/$name
  [ -d "$repository" ] || git init --quiet --bare "$repository"
  if ! git -C "$repository" cat-file -e "$name" 2> /dev/null; then
    # An address of SSH is often that of a public repository, which needs no key over HTTPS.
    run sh -c 'for url; do git -C "$0" fetch --quiet --depth 1 -- "$url" "${0##*/}" ||
      git -C "$0" fetch --quiet -- "$url" "+refs/*:refs/all/*" && exit; done' "$repository" $place < /dev/null
  fi
  git -C "$repository" rev-list --objects --no-walk "$name" | git -C "$repository" pack-objects --quiet --stdout > "$out/git/$name"
done < "$wanted"
