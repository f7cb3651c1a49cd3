# Unlike the library in Cargo, git follows the agent, the certificates and the logins that the step has.
! command -v git > /dev/null || export CARGO_NET_GIT_FETCH_WITH_CLI="${CARGO_NET_GIT_FETCH_WITH_CLI:-true}"
# A step may have put its settings or its login into the shared folder.
for name in config config.toml credentials credentials.toml; do
  [ -z "$bypassed" ] || [ ! -f "$bypassed/$name" ] || ln -s "$bypassed/$name" "$CARGO_HOME/$name"
done
