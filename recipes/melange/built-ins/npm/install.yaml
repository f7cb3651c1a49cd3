description: Install a package of the npm registry
needs:
  packages:
    - busybox
    - nodejs
    - '${{inputs.npm-package}}'
    - npm
inputs:
  package:
    required: true
  version:
    required: true
  prefix:
    default: '${{targets.contextdir}}/usr/'
  overrides:
  npm-package:
    default: npm
pipeline:
  - runs: |
      tool="${{inputs.npm-package}}" prefix="${{inputs.prefix}}" overrides="${{inputs.overrides}}"
      case $tool in
        npm) set -- --install-strategy=shallow ;;
        pnpm) export PNPM_HOME="$HOME/.pnpm/store" PATH="$HOME/.pnpm/store:$PATH" ;;
        *) echo "npm-package is npm or pnpm, not $tool" >&2; exit 1 ;;
      esac
      mkdir -p "$prefix/bin" "$prefix/lib"
      $tool install --global --prefix "$prefix" "${{inputs.package}}@${{inputs.version}}"
      [ -n "$overrides" ] || exit 0
      cd "$prefix/lib"
      node -p '
        const [name, version, list] = process.argv.slice(1);
        const pins = list.replace(/#.*/g, "").split(/[\s,]+/).filter(Boolean).map((pin) => pin.split(/(?!^)@/));
        JSON.stringify({ dependencies: { [name]: version }, overrides: Object.fromEntries(pins) })
      ' "${{inputs.package}}" "${{inputs.version}}" "$overrides" > package.json
      rm -rf node_modules
      $tool install "$@"
      rm -f package.json package-lock.json node_modules/.package-lock.json
