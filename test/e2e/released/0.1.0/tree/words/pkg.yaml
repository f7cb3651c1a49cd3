name: words
version: "1.10"
release: 2
license: MIT
description: Words to greet with
variant: scratch
dependencies:
  - image: base
steps:
  - env: {FOLDER: "/rootfs{{ .PREFIX }}/share"}
    prepare:
      - mkdir -p $FOLDER/words $FOLDER/doc/words
    build:
      - sort /pkg/list > list
    install:
      - cp list $FOLDER/words && echo "$PKG_NAME $PKG_VERSION" > $FOLDER/doc/words/about
    test:
      - grep Hello list
finalize:
  - from: /rootfs
subpackages:
  - name: words-doc
    split: [alldocs]
