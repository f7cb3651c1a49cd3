// Writes dists/SUITE for one architecture. It keeps the published packages, and the lines of the other architectures.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { formatParagraph, parseParagraph } from '../../../lib/deb/control';
import { hashesOfRelease } from '../../../lib/deb/release';
import { readJson } from '../../../lib/io/files';
import { signedTextOf } from '../../../lib/pgp/verify';
import type { DebIndexSpec } from '../../../packaging/contract/specs';
import { readIndex } from '../../../roots/deb/answers';
import { signerFor } from '../pgp-signer';
import { debianDate } from './documents';

export async function debIndex(
  { records, suite, architecture, time, published, key }: DebIndexSpec,
  out: string,
): Promise<void> {
  const fresh = readdirSync(records).map((name) => readJson<{ text: string; time: number }>(join(records, name)));
  const earlier = await Promise.all(
    (published?.indexes ?? []).map(async (index) => Buffer.from(await readIndex(index), 'latin1').toString()),
  );
  const paragraphs = [...fresh.map(({ text }) => text), ...earlier.flatMap((text) => text.split(/\n\n+/))].filter(
    (text) => text.trim(),
  );
  const byFile = new Map(paragraphs.map((text) => [/^Filename:\s*(.*)/im.exec(text)?.[1] ?? text, `${text.trim()}\n`]));
  const packages = Buffer.from(
    [...byFile]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, text]) => text)
      .join('\n'),
  );

  const written = published ? readFileSync(published.release, 'utf8') : '';
  const before = parseParagraph(written.startsWith('-----BEGIN') ? signedTextOf(written) : written);
  const own = `main/binary-${architecture}/`;
  const hashes = new Map([...hashesOfRelease(before)].filter(([path]) => !path.startsWith(own)));
  const folder = join(out, 'dists', suite);
  mkdirSync(join(folder, own, 'by-hash/SHA256'), { recursive: true });
  for (const [name, bytes] of [
    ['Packages', packages],
    ['Packages.gz', gzipSync(packages)],
  ] as const) {
    const sha256 = createHash('sha256').update(bytes).digest('hex');
    hashes.set(own + name, { sha256, size: bytes.length });
    writeFileSync(join(folder, own, name), bytes);
    // With this copy by hash, a client that has the previous Release file still finds the matching index while the
    // repository is being updated.
    writeFileSync(join(folder, own, 'by-hash/SHA256', sha256), bytes);
  }
  // The date must never go back, because apt ignores a Release file that is older than the one it has.
  const date = Math.max(
    time ?? fresh.reduce((latest, record) => Math.max(latest, record.time), 0),
    Date.parse(before.get('date') ?? '') / 1000 || 0,
  );
  const release = formatParagraph({
    Suite: suite,
    Codename: suite,
    Date: debianDate(date).replace('+0000', 'UTC'),
    'Acquire-By-Hash': 'yes',
    Architectures: [...new Set([architecture, ...(before.get('architectures')?.split(/\s+/) ?? [])])].sort().join(' '),
    Components: before.get('components') ?? 'main',
    SHA256: [...hashes]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([path, { sha256, size }]) => `\n ${sha256} ${size} ${path}`)
      .join(''),
  });
  writeFileSync(join(folder, 'Release'), release);
  if (!key) return;
  const signer = await signerFor(key, date);
  writeFileSync(join(folder, 'InRelease'), await signer.clearSign(release));
  writeFileSync(join(folder, 'Release.gpg'), await signer.armoured(Buffer.from(release)));
}
