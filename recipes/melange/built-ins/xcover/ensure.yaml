description: Check xcover's report against a threshold
needs:
  packages:
    - busybox
    - jq
    - '${{inputs.package}}'
inputs:
  package:
    default: xcover
  min-coverage:
pipeline:
  - runs: |
      share=$(jq .cov_by_func xcover-report.json) least="${{inputs.min-coverage}}"
      echo "$share% of the functions ran${least:+, and more than $least% must}"
      [ -z "$least" ] || awk -v share="$share" -v least="$least" 'BEGIN { exit !(share + 0 > least + 0) }'
