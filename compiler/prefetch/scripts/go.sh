export GOTOOLCHAIN=local GOSUMDB=off GOFLAGS=-modcacherw
# go unpacks each module unless its folder exists, and this step needs only the archives. So go gets a module cache that
# shares just the downloads, and has an empty folder for each module.
mkdir -p "$GOMODCACHE/cache" "$scratch/modules"
ln -s "$GOMODCACHE/cache" "$scratch/modules/cache"
export GOMODCACHE="$scratch/modules"
mkdir -p "$GOMODCACHE" $(sed -n "s|^\(.*\)/@v/\(.*\)\.zip\$|$GOMODCACHE/\1@\2|p" "$wanted")
# go downloads one module at a time for each processor, although it mostly waits for the proxy.
run env GOMAXPROCS="${GOMAXPROCS:-16}" go mod download
downloads=$GOMODCACHE/cache/download
go mod download -json | sed -n 's|^[[:space:]]*"Zip": ".*/cache/download/\(.*\)\.zip",*$|\1|p' | while read -r module; do
  mkdir -p "$out/${module%/*}"
  cp "$downloads/$module.mod" "$out/${module%/*}"
  ! grep -Fqx -e "$module.zip" "$wanted" || cp "$downloads/$module.zip" "$out/${module%/*}"
done
# With an empty cache, go takes just those go.mod files from the shared one that it needs to choose versions.
run sh -c 'go mod graph > /dev/null'
GOMODCACHE=$scratch/graph GOPROXY=file://$downloads GONOPROXY=none go mod graph > /dev/null
# The files beside them say from which repository the cache has a module, so they stay behind.
list_manifests() {
  for path in "$1"*; do
    case $path in */@v/*.mod) echo "$path" ;; *) [ ! -d "$path" ] || list_manifests "$path/" ;; esac
  done
}
[ ! -d "$scratch/graph/cache/download" ] || (cd "$scratch/graph/cache/download" && list_manifests '') | while read -r path; do
  mkdir -p "$out/${path%/*}"
  cp "$scratch/graph/cache/download/$path" "$out/$path"
done
# go takes a file without a checksum as the cache has it, and there it may be that of another tree.
[ -n "$bypassed" ] || ! (cd "$out" && list_manifests '') | grep -Fvx -f "$wanted" > /dev/null
