# Any image with a C compiler, make, patch and bash will do.
TOOLCHAIN_IMAGE: '{{ .BUILD_ARG_TOOLCHAIN_IMAGE | default "buildpack-deps:bookworm" }}'
LOADER: '{{ .PREFIX }}/lib/ld.so'
