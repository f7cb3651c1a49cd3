export GOTOOLCHAIN=local GOSUMDB=off GOFLAGS=-modcacherw
run go mod download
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
