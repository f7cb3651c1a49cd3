name: on-apk
variant: apk
install: [ink, words]
finalize:
  - {from: /opt, to: /opt}
  - {from: /usr/share, to: /share}
