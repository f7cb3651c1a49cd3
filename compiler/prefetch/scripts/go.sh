export GOTOOLCHAIN=local GOSUMDB=off GOFLAGS=-modcacherw
run go mod download
downloads=$GOMODCACHE/cache/download
go mod download -json | sed -n 's|^[[:space:]]*"Zip": ".*/cache/download/\(.*\)\.zip",*$|\1|p' | while read -r module; do
  mkdir -p "$out/${module%/*}"
  cp "$downloads/$module.zip" "$downloads/$module.mod" "$out/${module%/*}"
done
# With an empty cache, go takes just those go.mod files from the shared one that it needs to choose versions.
run sh -c 'go mod graph > /dev/null'
GOMODCACHE=$scratch/graph GOPROXY=file://$downloads GONOPROXY=none go mod graph > /dev/null
[ ! -d "$scratch/graph/cache/download" ] || cp -R "$scratch/graph/cache/download/." "$out"
