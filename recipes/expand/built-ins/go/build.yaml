description: Build Go programs into /rootfs. Unless modules are vendored, put "prefetch" before it
inputs:
  dir:
    description: The folder that has go.mod
    default: .
  packages:
    description: What to build, as shell words
    default: .
  output:
    description: The program's name. By default Go chooses
  prefix:
    description: Programs go into its bin folder
    default: /usr
  ldflags:
    description: Flags for the linker
    default: -s -w
  tags:
    description: Build tags, separated by commas
  opts:
    description: More options, as shell words
needs:
  install: [go]
  deb: [golang-go]
  rpm: [go]
steps:
  - workdir: "{{inputs.dir}}"
    caches: [go]
    build:
      - |
        case $ARCH in
          x86_64) arch=amd64 ;; aarch64) arch=arm64 ;; i686) arch=386 ;; armv*) arch=arm; export GOARM=${ARCH#armv} ;;
          loongarch64) arch=loong64 ;; mips64el) arch=mips64le ;; powerpc*) arch=ppc${ARCH#powerpc} ;; *) arch=$ARCH ;;
        esac
        bin=/rootfs{{quote inputs.prefix}}/bin
        mkdir -p "$bin"
        GOARCH=${GOARCH:-$arch} go build -trimpath -buildvcs=false -ldflags={{quote (withoutContinuations inputs.ldflags)}} -tags={{quote (commaList inputs.tags)}} \
          -o "$bin"/{{quote inputs.output}} {{words inputs.opts}} {{lastWords inputs.packages}}
