description: Apply patches from the package's folder
inputs:
  patches:
    description: Files or patterns under /pkg, separated by spaces
    default: patches/*.patch
  strip:
    description: How many leading folders to drop from their paths
    default: 1
needs:
  install: [patch]
  deb: [patch]
  rpm: [patch]
steps:
  - prepare:
      - |
        patterns={{quote (withoutContinuations inputs.patches)}}
        files=$(cd /pkg && for file in $patterns; do printf '%s\n' "$file"; done)
        while IFS= read -r file; do
          case $file in /*) ;; *) file=/pkg/$file ;; esac
          echo "Applying $file"
          patch -p{{quote inputs.strip}} -i "$file" </dev/null
        done <<END
        $files
        END
