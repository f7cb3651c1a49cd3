description: Check that Python can import modules
needs:
  packages:
    - wolfi-base
inputs:
  python:
    default: DEFAULT
  venv:
  import:
  from:
  imports:
pipeline:
  - runs: |
      refuse() { echo "$1" >&2; exit 1; }
      python="${{inputs.python}}" venv="${{inputs.venv}}" module="${{inputs.import}}" parent="${{inputs.from}}" lines="${{inputs.imports}}"
      if [ -n "$venv" ]; then
        [ "$python" = DEFAULT ] || refuse 'give "python" or "venv", not both'
        . "$venv/bin/activate"
        python=$venv/bin/python3
      elif [ "$python" = DEFAULT ]; then
        set -- $(ls /usr/bin/python3.[7-9] /usr/bin/python3.[1-9][0-9] 2>/dev/null)
        [ $# = 1 ] || refuse "there are $# versions of Python, so name one as \"python\""
        python=$1
      fi
      [ -z "$lines" ] || [ -z "$module$parent" ] || refuse '"imports" does not go with "import" or "from"'
      [ -n "$lines$module" ] || refuse 'give "import" or "imports"'
      printf '%s\n' "${lines:-${parent:+from $parent }import $module}" | sed 's/#.*//' | {
        failures=0
        while read -r statement; do
          [ -n "$statement" ] || continue
          echo "$python: $statement"
          $python -c "$statement" </dev/null || failures=$((failures + 1))
        done
        [ $failures = 0 ] || refuse "$failures of the imports failed"
      }
