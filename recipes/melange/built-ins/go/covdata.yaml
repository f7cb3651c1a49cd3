description: Print the coverage that a Go program has recorded
needs:
  packages:
    - '${{inputs.package}}'
    - busybox
    - jq
inputs:
  package:
    default: go
  cover-dir:
    default: /home/build
pipeline:
  - runs: |
      go tool covdata func -i ${{inputs.cover-dir}} | awk 'END { print "Statements coverage:", $NF }'
