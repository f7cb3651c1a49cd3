module bump-tools

go 1.26.8

tool (
	github.com/chainguard-dev/gobump
	github.com/chainguard-dev/pombump
)

require (
	github.com/chainguard-dev/gobump v0.9.4
	github.com/chainguard-dev/pombump v0.0.16
)
