name: words
version: "1.0_rc1"
release: 1
description: A list of words
license: MIT
variant: scratch
finalize:
  - {from: /pkg/list, to: /usr/share/words/list}
  - {from: /pkg/list, to: /usr/share/words/spare}
subpackages:
  - name: words-spare
    paths: [usr/share/words/spare]
    dependencies:
      - {stage: words, runtime: true}
