# A subpackage NAME-bin takes them from NAME, if there is such a package.
description: Take the programs
needs:
  packages:
    - busybox
inputs:
  package:
pipeline:
  - uses: internal/split
    with:
      script: |
        name=${{context.name}}
        [ -n "$source" ] || [ "${name%-bin}" = "$name" ] || [ ! -d "../${name%-bin}" ] || cd "../${name%-bin}"
        mkdir -p "$to/usr/bin"
        mv usr/bin/* "$to/usr/bin/"
        find usr -mindepth 1 -depth -type d -exec rmdir {} \; 2>/dev/null
