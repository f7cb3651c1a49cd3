description: Keep Maven's repository in the cache
pipeline:
  - runs: |
      mkdir -p /var/cache/melange/m2repository
      for home in /root "$HOME"; do
        mkdir -p "$home/.m2"
        [ -e "$home/.m2/repository" ] || ln -s /var/cache/melange/m2repository "$home/.m2/repository"
      done
