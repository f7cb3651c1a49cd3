# Unlike the library in Cargo, git follows the agent, the certificates and the logins that the step has.
! command -v git > /dev/null || export CARGO_NET_GIT_FETCH_WITH_CLI="${CARGO_NET_GIT_FETCH_WITH_CLI:-true}"
run cargo fetch --locked
mkdir "$out/crates" "$out/git"
while read -r kind crate; do
  if [ "$kind" = git ]; then
    [ -d "$scratch/vendor" ] || run cargo vendor --locked --offline --versioned-dirs --respect-source-config "$scratch/vendor" > /dev/null
    cp -R "$scratch/vendor/$crate" "$out/git"
  elif [ "$kind" = registry ]; then
    count=0
    for file in "$CARGO_HOME"/registry/cache/*/"$crate.crate"; do
      cp "$file" "$out/crates/$crate.$((count += 1))"
    done
  fi
done < "$wanted"
target=$(rustc -vV | sed -n 's/^host: //p')
if [ -n "$PKGSMITH_CROSS" ]; then
  case $target in *musl*) libc=musl ;; *) libc=gnu ;; esac
  case $ARCH in
    armv7) target=armv7-unknown-linux-${libc}eabihf ;; armv*) target=arm-unknown-linux-${libc}eabihf ;;
    riscv64) target=riscv64gc-unknown-linux-$libc ;; *) target=$ARCH-unknown-linux-$libc ;;
  esac
fi
run sh -c 'cargo tree --locked --offline --workspace --all-features --prefix none --target "$0" > "$1"' "$target" "$out/tree"
