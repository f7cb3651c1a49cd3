import { createHash } from 'node:crypto';

export interface Shape {
  readonly packages: number;
  /** Packages form chains of this length, and the target ends the first. */
  readonly chain: number;
}

export interface Variation {
  readonly base: string;
  readonly server: string;
  /** A mark that goes into every source and patch, so that a new generation shares no cache with the last. */
  readonly generation: string;
  /** A number that goes into the target's last instruction. */
  readonly edit: number;
}

export const targetOf = ({ chain }: Shape): string => `p${chain - 1}`;

/** The content that the server sends for a path. */
export const contentAt = (path: string): string => `${path}\n`.repeat(100);

interface Package {
  readonly name: string;
  readonly dependencies: readonly string[];
  readonly path: string;
  readonly instructions: readonly string[];
  readonly test: string;
}

function packagesOf(shape: Shape, { generation, edit }: Variation): Package[] {
  return Array.from({ length: shape.packages }, (_, index) => {
    const name = `p${index}`;
    const instructions = [
      'cp source.txt work.txt',
      'cat /pkg/patches/fix.patch /pkg/config >> work.txt',
      'sort work.txt > built.txt',
      `mkdir -p /rootfs/usr/share && cp built.txt /rootfs/usr/share/${name} && echo ${name === targetOf(shape) ? edit : 0} >> /rootfs/usr/share/${name}`,
    ];
    return {
      name,
      dependencies: [1, 2].filter((back) => back <= index % shape.chain).map((back) => `p${index - back}`),
      path: `/${generation}/${name}-1.0`,
      instructions: instructions.map((instruction) => `echo ran && ${instruction}`),
      test: `echo ran && test -s /rootfs/usr/share/${name}`,
    };
  });
}

export const checksum = (algorithm: string, path: string): string =>
  createHash(algorithm).update(contentAt(path)).digest('hex');

export function recipeTree(shape: Shape, variation: Variation): Record<string, string> {
  const files: Record<string, string> = {
    Pkgfile: `format: v1alpha2\nvars:\n  BASE: ${variation.base}\n  SERVER: ${variation.server}\n`,
  };
  for (const { name, dependencies, path, instructions, test } of packagesOf(shape, variation)) {
    files[`${name}/vars.yaml`] =
      `VERSION: "1.0"\nSHA256: ${checksum('sha256', path)}\nSHA512: ${checksum('sha512', path)}\n`;
    files[`${name}/config.tmpl`] = 'version {{ .VERSION }}\n';
    files[`${name}/patches/fix.patch`] = `patch ${path}\n`;
    files[`${name}/pkg.yaml`] = `name: ${name}
variant: scratch
dependencies:
  - image: "{{ .BASE }}"
${dependencies.map((stage) => `  - stage: ${stage}\n`).join('')}steps:
  - sources:
      - url: "{{ .SERVER }}/${variation.generation}/${name}-{{ .VERSION }}"
        destination: source.txt
        sha256: "{{ .SHA256 }}"
        sha512: "{{ .SHA512 }}"
    prepare:
      - ${instructions[0]}
      - ${instructions[1]}
    build:
      - ${instructions[2]}
    install:
      - ${instructions[3]}
    test:
      - ${test}
finalize:
  - from: /rootfs
    to: /
`;
  }
  return files;
}

/** The same work as a Dockerfile, which has no sha512 checks and no templates. */
export function dockerfileTree(shape: Shape, variation: Variation): Record<string, string> {
  const files: Record<string, string> = {};
  const stages = packagesOf(shape, variation).map(({ name, dependencies, path, instructions, test }) => {
    files[`${name}/config`] = 'version 1.0\n';
    files[`${name}/patches/fix.patch`] = `patch ${path}\n`;
    return [
      `FROM ${variation.base} AS build-${name}`,
      ...dependencies.map((stage) => `COPY --from=${stage} / /`),
      `COPY ${name} /pkg`,
      `ADD --checksum=sha256:${checksum('sha256', path)} ${variation.server}${path} /tmp/build/source.txt`,
      'WORKDIR /tmp/build',
      ...[...instructions, test].map((instruction) => `RUN --network=none ${instruction}`),
      `FROM scratch AS ${name}`,
      `COPY --from=build-${name} /rootfs /\n`,
    ].join('\n');
  });
  return { ...files, Dockerfile: stages.join('\n') };
}
