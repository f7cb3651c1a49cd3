# Cargo checks a crate when it downloads it, and never when it finds it in the cache.
has_checksum() {
  if command -v sha256sum > /dev/null; then sha256sum < "$1" | grep -q "^$2 "; else [ -n "$bypassed" ]; fi
}
run cargo fetch --locked
mkdir "$out/crates" "$out/git"
while read -r kind crate checksum; do
  if [ "$kind" = git ]; then
    [ -d "$scratch/vendor" ] || run cargo vendor --locked --offline --versioned-dirs --respect-source-config "$scratch/vendor" > /dev/null
    cp -R "$scratch/vendor/$crate" "$out/git"
  elif [ "$kind" = git-source ]; then
    # `cargo vendor` refuses a name and version from two sources. So each repository has a project that needs only its crates.
    cp Cargo.lock "$selected/sources/$crate"
    run cargo vendor --offline --versioned-dirs --respect-source-config --manifest-path "$selected/sources/$crate/Cargo.toml" \
      "$scratch/vendor-$crate" > /dev/null
    mkdir "$out/git/$crate"
    for name in $checksum; do cp -R "$scratch/vendor-$crate/$name" "$out/git/$crate"; done
  elif [ "$kind" = registry ]; then
    found=
    for file in "$CARGO_HOME"/registry/cache/*/"$crate.crate"; do
      has_checksum "$file" "$checksum" || continue
      found=1
      # The lock file may have this name and version from several registries.
      count=1
      while [ -f "$out/crates/$crate.$count" ]; do count=$((count + 1)); done
      cp "$file" "$out/crates/$crate.$count"
      ! command -v sha256sum > /dev/null || break
    done
    [ -n "$found" ] || run sh -c 'echo "failed to verify the checksum of $0"; exit 1' "$crate"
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
