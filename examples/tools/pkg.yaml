# roman brings libroman along, and libroman brings libc.
name: tools
variant: scratch
dependencies:
  - stage: roman
finalize:
  - from: "{{ .PREFIX }}"
    to: "{{ .PREFIX }}"
