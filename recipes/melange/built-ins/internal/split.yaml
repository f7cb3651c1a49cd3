# The script can call take, which moves one path; takeAll, which moves those that exist and removes a folder that this
# empties; and gather, which moves the content of several folders into the first.
description: Run a script in the package that files are taken from
inputs:
  script:
    required: true
pipeline:
  - runs: |
      source="${{inputs.package}}" to="${{targets.contextdir}}"
      from=${{targets.outdir}}/${source:-${{package.name}}}
      if [ "$from" = "$to" ]; then
        echo 'a package cannot take files from itself: use this in a subpackage, or name another as "package"' >&2
        exit 1
      fi
      cd "$from" || exit 0
      take() {
        mkdir -p "$to/$(dirname "$1")"
        mv "$1" "$to/$(dirname "$1")/"
      }
      takeAll() {
        for path; do
          [ -e "$path" ] || [ -L "$path" ] || continue
          take "$path"
          rmdir "$(dirname "$path")" 2>/dev/null || :
        done
      }
      gather() {
        into=$to/$1
        shift
        for folder; do
          [ -d "$folder" ] || continue
          mkdir -p "$into"
          [ -z "$(ls "$folder")" ] || mv "$folder"/* "$into/"
          rmdir -p "$folder" 2>/dev/null || :
        done
      }
      ${{inputs.script}}
