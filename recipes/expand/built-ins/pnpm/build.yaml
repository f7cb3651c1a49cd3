description: Install the dependencies of a pnpm project and run its build script. Put "prefetch" before it
inputs:
  dir:
    description: The folder that has pnpm-lock.yaml
    default: .
  script:
    description: The script to run, if package.json has it
    default: build
  opts:
    description: More options for pnpm install, as shell words
needs:
  install: [npm]
  deb: [npm]
  rpm: [npm]
steps:
  - workdir: "{{inputs.dir}}"
    build:
      - pnpm install --frozen-lockfile {{lastWords inputs.opts}}
      - pnpm run --if-present {{quote inputs.script}}
