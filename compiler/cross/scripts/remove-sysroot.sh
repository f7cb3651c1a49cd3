# Takes the sysroot's path out of the installed files that tell other builds how to link to this package.
[ -d "$1" ] || exit 0
find "$1" -type f \( -name '*.pc' -o -name '*.cmake' -o -name '*-config' -o -name '*Conf.sh' -o -name '*Config.sh' \) | while IFS= read -r file; do
  # A binary may also be named *-config, and removing bytes would corrupt it.
  [ "$(tr -dc '\0' < "$file" | wc -c)" -eq 0 ] && grep -Fq "$SYSROOT" "$file" || continue
  sed -i "s, *--sysroot=$SYSROOT,,g; s,$SYSROOT,,g" "$file"
done
