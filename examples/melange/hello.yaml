# A melange file. docs/from-melange.md says how such files are built.
package:
  name: hello
  version: 1.0.0
  epoch: 0
  description: Prints a greeting
  copyright:
    - license: MIT

environment:
  contents:
    packages:
      - build-base
      - busybox

pipeline:
  - runs: cc -O2 -DVERSION='"${{package.version}}"' -o hello hello.c
  - runs: |
      install -D hello ${{targets.destdir}}/usr/bin/hello
      install -D -m 644 hello.1 ${{targets.destdir}}/usr/share/man/man1/hello.1

subpackages:
  - name: hello-doc
    pipeline:
      - uses: split/manpages
    options:
      no-depends: true

test:
  environment:
    contents:
      packages:
        - busybox
  pipeline:
    - runs: hello | grep ${{package.version}}
