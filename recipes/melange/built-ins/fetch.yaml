# This script runs only for an address that BuildKit cannot fetch, such as one of FTP.
description: Download a file, check it and unpack it
needs:
  packages:
    - wget
inputs:
  uri:
    required: true
  expected-sha256:
  expected-sha512:
  expected-none:
  extract:
    default: 'true'
  strip-components:
    default: '1'
  directory:
    default: .
  delete:
    default: 'false'
  purl-name:
    default: '${{package.name}}'
  purl-version:
    default: '${{package.version}}'
  timeout:
    default: '5'
  dns-timeout:
    default: '20'
  retry-limit:
    default: '5'
  reason:
pipeline:
  - runs: |
      file=$(basename "${{inputs.uri}}")
      algorithm=sha256 expected=${{inputs.expected-sha256}}
      [ -n "$expected" ] || algorithm=sha512 expected=${{inputs.expected-sha512}}
      [ ! -f "/var/cache/melange/$algorithm:$expected" ] || cp "/var/cache/melange/$algorithm:$expected" "$file"
      [ -f "$file" ] || wget -T ${{inputs.timeout}} --tries=${{inputs.retry-limit}} -O "$file" '${{inputs.uri}}'
      [ -n "${{inputs.expected-none}}" ] || echo "$expected  $file" | "${algorithm}sum" -c -
      [ "${{inputs.extract}}" != true ] || tar -x --no-same-owner '--strip-components=${{inputs.strip-components}}' -C '${{inputs.directory}}' -f "$file"
      [ "${{inputs.delete}}" != true ] || rm "./$file"
