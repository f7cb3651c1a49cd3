// Sprig and what decides its results, at the versions in bldr v0.6.3.
module oracle

go 1.26

require (
	dario.cat/mergo v1.0.2
	github.com/Masterminds/semver/v3 v3.4.0
	github.com/Masterminds/sprig/v3 v3.3.0
	github.com/spf13/cast v1.9.2
)
