// Reads the dependencies that Go's linker and cargo-auditable record inside a program.
import { inflateSync } from 'node:zlib';
import { type FileEntry, withFile } from '../../lib/io/files';
import type { Component } from '../../lib/spdx/document';
import { packageUrl } from '../../lib/spdx/purl';
import { ElfFile } from '../packaging/elf/layout';

const GO_MAGIC = '\xff Go buildinf:';
const [GO_FLAGS_OFFSET, GO_HAS_INLINE_TEXTS, GO_HEADER_SIZE] = [15, 2, 32];
/** The list of modules starts and ends with a sentinel of this size. */
const GO_MARKER_SIZE = 16;
const LARGEST_CRATE_LIST = 16 * 1024 * 1024;

/** Reads strings that are each prefixed with their length as a varint. */
function* prefixedTexts(bytes: Buffer, start: number): Generator<Buffer> {
  for (let at = start; at < bytes.length;) {
    let length = 0;
    for (let factor = 1, byte = 0x80; byte & 0x80; factor *= 128) length += ((byte = bytes[at++] ?? 0) & 0x7f) * factor;
    yield bytes.subarray(at, (at += length));
  }
}

/** Lists the standard library and the modules of a program that Go 1.18 or later has built. */
export function goComponents(section: Buffer): Component[] {
  if (
    !section.toString('latin1', 0, GO_HEADER_SIZE).startsWith(GO_MAGIC) ||
    !((section[GO_FLAGS_OFFSET] ?? 0) & GO_HAS_INLINE_TEXTS)
  )
    return [];
  const [release, list] = prefixedTexts(section, GO_HEADER_SIZE);
  const modules: { name: string; version: string }[] = [];
  for (const line of list?.subarray(GO_MARKER_SIZE, -GO_MARKER_SIZE).toString().split('\n') ?? []) {
    const [kind = '', name = '', version = ''] = line.split('\t');
    const isReleased = version.startsWith('v');
    // A line with `=>` records a `replace` directive for the module before it. A replacement that has a version is
    // listed in place of that module, and a local folder is ignored.
    if (kind === '=>' && isReleased) modules.splice(-1, 1, { name, version });
    else if (['mod', 'dep'].includes(kind) && isReleased) modules.push({ name, version });
  }
  const go = /^go(\d[\w.]*)/.exec(release?.toString() ?? '')?.[1];
  return [
    ...(go
      ? [
          {
            name: 'stdlib',
            version: `go${go}`,
            purl: packageUrl('golang', 'stdlib', go),
            cpes: [`cpe:2.3:a:golang:go:${go}:-:*:*:*:*:*:*`],
          },
        ]
      : []),
    ...modules.map(({ name, version }) => ({ name, version, purl: packageUrl('golang', name, version) })),
  ];
}

function rustComponents(section: Buffer): Component[] {
  const text = inflateSync(section, { maxOutputLength: LARGEST_CRATE_LIST }).toString();
  const { packages } = JSON.parse(text) as { packages: { name: string; version: string; kind?: string }[] };
  return packages
    .filter(({ kind }) => kind !== 'build')
    .map(({ name, version }) => ({ name, version, purl: packageUrl('cargo', name, version) }));
}

const READERS = new Map([
  ['.go.buildinfo', goComponents],
  ['.dep-v0', rustComponents],
]);

export function componentsOfProgram({ full }: FileEntry): Component[] {
  return withFile(full, 'r', (descriptor) => {
    const elf = ElfFile.open(descriptor);
    return (
      elf?.sections().flatMap(({ title, offset, size }) => READERS.get(title)?.(elf.read(offset, size)) ?? []) ?? []
    );
  });
}
