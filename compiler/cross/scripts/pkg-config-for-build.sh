# Runs pkg-config for a program that runs during the build, and so links to the libraries of the build's own root.
unset PKG_CONFIG_SYSROOT_DIR PKG_CONFIG_LIBDIR PKG_CONFIG_SYSTEM_LIBRARY_PATH PKG_CONFIG_SYSTEM_INCLUDE_PATH
exec pkg-config "$@"
