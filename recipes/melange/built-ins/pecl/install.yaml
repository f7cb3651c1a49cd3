description: Install an extension of PHP, and turn it on
needs:
  packages:
    - automake
    - busybox
inputs:
  extension:
    required: true
pipeline:
  - runs: |
      make install INSTALL_ROOT="${{targets.contextdir}}"
      settings="${{targets.contextdir}}/etc/php/conf.d"
      mkdir -p "$settings"
      echo "extension=${{inputs.extension}}.so" > "$settings/${{inputs.extension}}.ini"
