description: Write a Perl module's Makefile
needs:
  packages:
    - busybox
    - perl
pipeline:
  - runs: |
      export PERL_MM_USE_DEFAULT=1 CFLAGS="$CFLAGS $(perl -MConfig -e 'print $Config{ccflags}')"
      perl -I. Makefile.PL INSTALLDIRS=vendor
