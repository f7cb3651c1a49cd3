// The sandbox builds these in a copy of this file. BuildKit's own go.mod has exclusions, so `go install` refuses it.
module sandbox

go 1.26.8

tool (
	github.com/docker/buildx/cmd/buildx
	github.com/moby/buildkit/cmd/buildctl
	github.com/moby/buildkit/cmd/buildkitd
)

require (
	github.com/docker/buildx v0.39.1
	github.com/moby/buildkit v0.35.1
)
