module pombump

go 1.26.8

tool github.com/chainguard-dev/pombump

require github.com/chainguard-dev/pombump v0.0.16
