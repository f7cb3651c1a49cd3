// Signs RPMs, joins their parts, and writes repodata/.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { piecesOf, readJson, toJson, withFile } from '../../../lib/io/files';
import { type Header, rpmHeader, rpmLead } from '../../../lib/rpm/header';
import { packageElements } from '../../../lib/rpm/read-repodata';
import {
  elementsOf,
  indexXml,
  repomdXml,
  RPM_INDEXES,
  type RpmIndexName,
  rpmPathOf,
  type RpmRecord,
} from '../../../lib/rpm/repodata';
import { PACKED } from '../../../packaging/contract/names';
import type { RpmIndexSpec, Specs } from '../../../packaging/contract/specs';
import { readIndex } from '../../../roots/deb/answers';
import { signerFor } from '../pgp-signer';
import { sizeTags } from './payload';

interface Signatures {
  readonly isRsa: boolean;
  /** The signature of each header, in base64. */
  readonly packets: readonly string[];
}

const digest = (algorithm: string, bytes: Buffer): string => createHash(algorithm).update(bytes).digest('hex');

/** Signs the header of each RPM. The header contains the payload's hash, so its signature covers the whole file. */
export async function rpmSign({ headers, key, time = 0 }: Specs['rpmSign'], out: string): Promise<void> {
  const signer = await signerFor(key, time);
  const packets = await Promise.all(
    headers.map(async (path) => (await signer.packet(readFileSync(path))).toString('base64')),
  );
  writeFileSync(join(out, 'signatures.json'), toJson({ isRsa: signer.isRsa, packets } satisfies Signatures));
}

/** The bytes of an RPM that precede its payload, which is the file at the path `payload`. */
export function startOfRpm(
  record: RpmRecord,
  header: Buffer,
  payload: string,
  openPgp?: Header<'signature'>['openPgp'],
): Buffer {
  const signature = rpmHeader('signature', {
    openPgp,
    headerDigest: { sha1: digest('sha1', header), sha256: digest('sha256', header) },
    headerAndPayloadSize: sizeTags([header.length + statSync(payload).size]),
    archiveSize: sizeTags([record.archiveSize]),
  });
  return Buffer.concat([
    rpmLead(`${record.name}-${record.version}`),
    signature,
    Buffer.alloc((8 - (signature.length % 8)) % 8),
    header,
  ]);
}

export function rpmJoin({ parts, signatures, records }: Specs['rpmJoin'], out: string): void {
  const { isRsa = false, packets = [] } = signatures ? readJson<Signatures>(join(signatures, 'signatures.json')) : {};
  for (const [index, folder] of parts.entries()) {
    const [record, header, payload] = [
      readJson<RpmRecord>(join(folder, PACKED.record)),
      readFileSync(join(folder, PACKED.header)),
      join(folder, PACKED.payload),
    ];
    const packet = Buffer.from(packets[index] ?? '', 'base64');
    const head = startOfRpm(record, header, payload, isRsa ? { rsa: packet } : { other: packet });
    const path = join(out, rpmPathOf(record));
    const hash = createHash('sha256').update(head);
    mkdirSync(dirname(path), { recursive: true });
    withFile(path, 'w', (descriptor) => {
      writeFileSync(descriptor, head);
      for (const piece of piecesOf(payload)) writeFileSync(descriptor, (hash.update(piece), piece));
    });
    const file = {
      sha256: hash.digest('hex'),
      size: statSync(path).size,
      headerStart: head.length - header.length,
      headerEnd: head.length,
    };
    writeFileSync(join(records, basename(path)), JSON.stringify({ ...elementsOf(record, file), time: record.time }));
  }
}

async function earlierElements(name: RpmIndexName, file: Parameters<typeof readIndex>[0]): Promise<string[]> {
  try {
    return packageElements(name, await readIndex(file));
  } catch (error) {
    throw new Error(`cannot use the published index ${name}: ${(error as Error).message}`, { cause: error });
  }
}

export async function rpmIndex({ records, published, time, key }: RpmIndexSpec, out: string): Promise<void> {
  const fresh = readdirSync(records)
    .sort()
    .map((name) => readJson<Record<RpmIndexName, string> & { time: number }>(join(records, name)));
  const date = time ?? fresh.reduce((latest, record) => Math.max(latest, record.time), 0);
  mkdirSync(join(out, 'repodata'));
  const written = RPM_INDEXES.map(async (name, position) => {
    const earlier = published?.[position] ? await earlierElements(name, published[position]) : [];
    const bytes = gzipSync(indexXml(name, [...earlier, ...fresh.map((record) => record[name])]));
    const sha256 = digest('sha256', bytes);
    const path = `repodata/${sha256}-${name}.xml.gz`;
    writeFileSync(join(out, path), bytes);
    return { name, path, sha256, size: bytes.length };
  });
  const repomd = Buffer.from(repomdXml(await Promise.all(written), date));
  writeFileSync(join(out, 'repodata/repomd.xml'), repomd);
  if (key) writeFileSync(join(out, 'repodata/repomd.xml.asc'), await (await signerFor(key, date)).armoured(repomd));
}
