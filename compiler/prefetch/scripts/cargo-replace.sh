while read -r crate version; do
  run cargo update --package "$crate" --precise "$version"
done < "$wanted"
cp Cargo.lock "$out"
