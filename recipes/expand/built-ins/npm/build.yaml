description: Install the dependencies of an npm project and run its build script. Put "prefetch" before it
inputs:
  dir:
    description: The folder that has package-lock.json
    default: .
  script:
    description: The script to run, if package.json has it
    default: build
  opts:
    description: More options for npm ci, as shell words
needs:
  install: [npm]
  deb: [npm]
  rpm: [npm]
steps:
  - workdir: "{{inputs.dir}}"
    build:
      - npm ci {{lastWords inputs.opts}}
      - npm run --if-present {{quote inputs.script}}
