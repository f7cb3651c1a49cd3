description: Point Maven at Google's mirror of Maven Central
needs:
  packages:
    - busybox
pipeline:
  - uses: internal/maven-cache
  - runs: |
      mirror='<id>google</id><mirrorOf>central</mirrorOf><url>https://maven-central.storage-download.googleapis.com/maven2/</url>'
      echo "<settings><mirrors><mirror>$mirror</mirror></mirrors></settings>" > /root/.m2/settings.xml
