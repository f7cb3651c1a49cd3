# The shell of os/deb only exits with 0. So the root has the files of the essential packages, which pkgsmith unpacks
# itself, and the other packages are only fetched.
name: on-deb
variant: deb
install: [ink, words]
finalize:
  - {from: /opt, to: /opt}
