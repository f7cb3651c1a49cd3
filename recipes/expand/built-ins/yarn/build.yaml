description: Install the dependencies of a Yarn project and run its build script. Put "prefetch" before it
inputs:
  dir:
    description: The folder that has yarn.lock
    default: .
  script:
    description: The script to run, if package.json has it
    default: build
  opts:
    description: More options for yarn install, as shell words
needs:
  install: [npm]
  deb: [npm]
  rpm: [npm]
steps:
  - workdir: "{{inputs.dir}}"
    build:
      - |
        case $(yarn --version) in 1.*) frozen='--frozen-lockfile --non-interactive' ;; *) frozen=--immutable ;; esac
        yarn install $frozen {{lastWords inputs.opts}}
      - |
        node -e 'process.exit(require("./package.json").scripts?.[process.argv[1]] ? 0 : 1)' {{quote inputs.script}} || exit 0
        yarn run {{quote inputs.script}}
