description: Remove Perl's records of an installation
needs:
  packages:
    - busybox
pipeline:
  - runs: |
      for name in perllocal.pod .packlist; do
        find "${{targets.contextdir}}" -name "$name" -exec rm {} +
      done
