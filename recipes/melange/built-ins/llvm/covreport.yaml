description: Print the coverage that a program built by Clang has recorded
needs:
  packages:
    - '${{inputs.package}}'
inputs:
  package:
    default: llvm-19
  object:
  ignore-filename-regex:
pipeline:
  - runs: |
      program="${{inputs.object}}"
      [ -n "$program" ] || program=/$(apk info -L ${{package.name}} | grep bin/)
      [ -f "$program" ] || program=$(command -v "$program")
      llvm-profdata merge --sparse -o default.profdata default_*.profraw
      llvm-cov report --summary-only --instr-profile default.profdata --ignore-filename-regex="${{inputs.ignore-filename-regex}}" "$program" |
        awk 'END { print "Statements coverage:", $7 }'
