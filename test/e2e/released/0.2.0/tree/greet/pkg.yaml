name: greet
version: "2"
release: 0
description: A greeting
license: MIT
variant: scratch
dependencies:
  - {stage: words-spare, runtime: true}
finalize:
  - {from: /usr/share/words/list, to: /usr/share/greet/greeting}
