# go.sum has no checksum for a new version, so the checksum database vouches for it unless the step sets GOSUMDB.
export GOTOOLCHAIN=local GOFLAGS=-modcacherw
run go get $(sed 's/ /@/' "$wanted")
# A build needs the checksums of all modules that the new versions have raised. `go get` adds only those that it has read.
modules=$(go mod edit -json | sed -n '/"Require": \[/,/^	\]/s/.*"Path": "\(.*\)",$/\1/p')
run go mod download $modules
cp go.mod go.sum "$out"
