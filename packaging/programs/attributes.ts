import { outputOf } from '../../io/programs';
import { BLOCK, paddedSize, readHeader } from '../../io/tar';

const PREFIX = 'SCHILY.xattr.';
/** These attributes belong to the build's storage or host, and not to the file. */
const NOT_OURS = /^SCHILY\.xattr\.((trusted|user)\.overlay\.|security\.selinux$)/;

function parseRecords(body: Buffer): Map<string, Buffer> {
  const records = new Map<string, Buffer>();
  for (let at = 0, length: number; (length = parseInt(body.toString('latin1', at, at + 20))) > 0; at += length) {
    const [space, equals] = [body.indexOf(' ', at), body.indexOf('=', at)];
    records.set(body.toString('latin1', space + 1, equals), Buffer.from(body.subarray(equals + 1, at + length - 1)));
  }
  return records;
}

/** The PAX records of each file's extended attributes, by its path in Latin-1. Node cannot read them, but GNU tar can. */
export async function readAttributes(root: string): Promise<Map<string, Map<string, Buffer>>> {
  const attributes = new Map<string, Map<string, Buffer>>();
  let records = new Map<string, Buffer>();
  let [pending, toSkip] = [Buffer.alloc(0), 0];
  for await (const chunk of outputOf([
    'tar',
    '--create',
    '--format=pax',
    '--xattrs',
    '--xattrs-include=*',
    '--hard-dereference',
    '-C',
    root,
    '.',
  ])) {
    const skipped = Math.min(toSkip, chunk.length);
    toSkip -= skipped;
    if (skipped < chunk.length) pending = Buffer.concat([pending, chunk.subarray(skipped)]);
    while (pending.length >= BLOCK && pending[0]) {
      const header = readHeader(pending);
      const isExtended = header.flag === 'x';
      const size = Number((!isExtended && records.get('size')?.toString()) || header.size);
      const length = BLOCK + paddedSize(size);
      if (isExtended && pending.length < length) break;
      const path = (records.get('path') ?? header.path).toString('latin1').replace(/^\.\/|\/$/g, '');
      const own = [...records]
        .filter(([key]) => key.startsWith(PREFIX) && !NOT_OURS.test(key))
        .sort(([a], [b]) => (a < b ? -1 : 1));
      if (own.length > 0) attributes.set(path, new Map(own));
      records = isExtended ? parseRecords(pending.subarray(BLOCK, BLOCK + size)) : new Map<string, Buffer>();
      toSkip = Math.max(0, length - pending.length);
      pending = pending.subarray(length);
    }
  }
  return attributes;
}
