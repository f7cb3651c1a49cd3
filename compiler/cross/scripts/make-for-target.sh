# Runs make with the cross build's tools. A plain Makefile may name its own compiler, and only an argument overrides that.
# A Makefile from autoconf has the right tools already, perhaps with options that it needs.
[ -f config.status ] || set -- ${CC:+"CC=$CC"} ${CXX:+"CXX=$CXX"} ${AR:+"AR=$AR"} ${RANLIB:+"RANLIB=$RANLIB"} ${STRIP:+"STRIP=$STRIP"} "$@"
exec make "$@"
