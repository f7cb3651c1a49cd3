description: Run ./configure
needs:
  packages:
    - autoconf
    - automake
    - libtool
inputs:
  dir:
    default: .
  host:
    default: '${{host.triplet.gnu}}'
  build:
    default: '${{host.triplet.gnu}}'
  opts:
pipeline:
  - runs: |
      cd ${{inputs.dir}}
      [ -f configure ] || [ ! -f configure.ac ] || autoreconf --force --install --verbose
      set -- --host=${{inputs.host}} --build=${{inputs.build}} --prefix=/usr --sysconfdir=/etc --libdir=/usr/lib
      ./configure "$@" --mandir=/usr/share/man --infodir=/usr/share/info --localstatedir=/var ${{inputs.opts}}
