// A tree in the shape of siderolabs/tools: 80 folders side by side, and their versions and checksums in the Pkgfile.
import { checksum, type Variation } from './tree';

const PACKAGES = 80;
export const FLAT_TARGET = 'p0';

function variablesOf(name: string, path: string): string {
  const sums = ['sha256', 'sha512'].map((algorithm) => `  ${name}_${algorithm}: ${checksum(algorithm, path)}\n`);
  return `\n  # The newest release of ${name}.\n  ${name}_version: 1.0.0\n${sums.join('')}`;
}

const recipeOf = (name: string, generation: string): string => `name: ${name}
variant: scratch
dependencies:
  - stage: base
steps:
  - sources:
      - url: "{{ .SERVER }}/${generation}/${name}-{{ .${name}_version }}"
        destination: source.txt
        sha256: "{{ .${name}_sha256 }}"
        sha512: "{{ .${name}_sha512 }}"
    prepare:
      - |
        echo ran
        mkdir build
        cp source.txt build/
    build:
      - |
        echo ran
        cd build
        sort source.txt > {{ .${name}_version | replace "." "_" }}.txt
    install:
      - |
        echo ran
        mkdir -p /rootfs/usr/share
        cp -r build /rootfs/usr/share/${name}
    test:
      - |
        echo ran
        test -d /rootfs/usr/share/${name}
finalize:
  - from: /rootfs
    to: /
`;

export function flatTree({ base, server, generation }: Variation): Record<string, string> {
  const names = Array.from({ length: PACKAGES }, (_, index) => `p${index}`);
  const variables = names.map((name) => variablesOf(name, `/${generation}/${name}-1.0.0`));
  return {
    // Sidero's generator writes an ignore file that hides every recipe.
    '.dockerignore': '*\n!README.md\n!pkg.yaml\n',
    'README.md': 'A tree of the benchmark.\n',
    Pkgfile: `format: v1alpha2\nvars:\n  BASE: ${base}\n  SERVER: ${server}\n${variables.join('')}`,
    'base/pkg.yaml':
      'name: base\nvariant: scratch\ndependencies:\n  - image: "{{ .BASE }}"\n    to: /rootfs\nfinalize:\n  - from: /rootfs\n    to: /\n',
    ...Object.fromEntries(names.map((name) => [`${name}/pkg.yaml`, recipeOf(name, generation)])),
    ...Object.fromEntries(
      names.filter((_, index) => index % 6 === 0).map((name) => [`${name}/patches/fix.patch`, name]),
    ),
  };
}
