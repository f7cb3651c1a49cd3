description: Remove symbols from the installed programs and libraries
inputs:
  dir:
    description: Where the installed files are
    default: /rootfs
  opts:
    description: Options for strip
    default: --strip-unneeded
needs:
  install: [binutils]
  deb: [binutils]
  rpm: [binutils, findutils]
steps:
  - install:
      - |
        find {{quote inputs.dir}} -type f | while IFS= read -r file; do
          # Object files and kernel modules (type 1) still need their symbols.
          case $(od -An -tx1 -N18 "$file" | tr -d ' \n') in
            7f454c46*0[23]00 | 7f454c46*000[23]) "${STRIP:-strip}" {{words inputs.opts}} "$file" ;;
          esac
        done
