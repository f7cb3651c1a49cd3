description: Run make on all cores
inputs:
  dir:
    description: The folder that has the Makefile
    default: .
  opts:
    description: Options and targets, as shell words
needs:
  install: [build-base]
  deb: [gcc, g++, make, libc6-dev]
  rpm: [gcc, gcc-c++, make, glibc-devel]
steps:
  - workdir: "{{inputs.dir}}"
    build:
      - '{{#if system.cross}}make-for-target{{else}}make{{/if}} -j"$(nproc)" {{lastWords inputs.opts}}'
