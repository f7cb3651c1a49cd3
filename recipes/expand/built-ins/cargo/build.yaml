description: Build Rust programs into /rootfs. Unless crates are vendored, put "prefetch" before it
inputs:
  dir:
    description: The folder that has Cargo.toml
    default: .
  prefix:
    description: Programs go into its bin folder
    default: /usr
  features:
    description: Features, separated by commas
  opts:
    description: More options, as shell words
needs:
  install: [build-base, cargo]
  deb: [gcc, g++, make, libc6-dev, cargo]
  rpm: [gcc, gcc-c++, make, glibc-devel, cargo]
steps:
  - workdir: "{{inputs.dir}}"
    caches: [cargo]
    build:
      - cargo install --locked --no-track --path . --root /rootfs{{quote inputs.prefix}} --features {{quote (withoutContinuations inputs.features)}} {{lastWords inputs.opts}}
