# Java takes the home folder from the account and not from HOME, so root's own gets the link too.
description: Keep Maven's repository in the cache
pipeline:
  - runs: |
      shared=/var/cache/melange/m2repository
      useShared() {
        mkdir -p "$shared" "$1"
        ls -d "$1/repository" >/dev/null 2>&1 || ln -s "$shared" "$1/repository"
      }
      useShared "$HOME/.m2"
      [ "$(id -u)" != 0 ] || useShared /root/.m2
