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
        case $source:${{context.name}} in
          :*-bin) cd "../$(basename ${{context.name}} -bin)" 2>/dev/null || : ;;
        esac
        for program in usr/bin/*; do take "$program"; done
        find usr -mindepth 1 -type d | sort -r | while IFS= read -r folder; do
          [ -n "$(ls -A "$folder")" ] || rmdir "$folder"
        done
