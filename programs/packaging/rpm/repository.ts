// Signs RPMs and joins their parts.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { piecesOf, readJson, toJson, withFile } from '../../../lib/io/files';
import { type Header, rpmLead } from '../../../lib/rpm/header';
import { signatureHeaderOf } from '../../../lib/rpm/package-file';
import { elementsOf, rpmPathOf, type RpmRecord } from '../../../lib/rpm/repodata';
import { withoutEpoch } from '../../../lib/rpm/version';
import { PACKED } from '../../../packaging/contract/names';
import type { Specs } from '../../../packaging/contract/specs';
import { pgpSignersOf } from '../publish/pgp-signers';
import { sizeTags } from './payload';

interface Signatures {
  readonly isRsa: boolean;
  /** The signature of each header, in base64. */
  readonly packets: readonly string[];
}

/** Signs the header of each RPM. The header contains the payload's hash, so its signature covers the whole file. */
export async function rpmSign({ headers, keys, time = 0 }: Specs['rpmSign'], out: string): Promise<void> {
  const [signer] = await pgpSignersOf(keys, 1);
  const packets = await Promise.all(
    headers.map(async (path) => (await signer.sign(readFileSync(path), 'binary', time)).toString('base64')),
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
  const signature = signatureHeaderOf(header, {
    openPgp,
    headerAndPayloadSize: sizeTags([header.length + statSync(payload).size]),
    archiveSize: sizeTags([record.archiveSize]),
  });
  return Buffer.concat([rpmLead(`${record.name}-${withoutEpoch(record.version)}`), signature, header]);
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
