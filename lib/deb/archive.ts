// Reads a .deb: an ar archive of a version, a control archive and a data archive.
import { statSync } from 'node:fs';
import { AR_HEADER_SIZE, AR_MAGIC, arHeader, readArHeader } from '../io/ar';
import { decompressed } from '../io/decompress';
import { readPart } from '../io/files';
import { type ContentSink, type TarHeader, TarReader } from '../io/tar-reader';
import { fail } from './control';

const MIB = 1024 * 1024;
const LARGEST_CONTROL = 256 * MIB;
/**
 * The limit for decompressed data. The data is written into an ar archive again, and ar's size field has ten digits.
 */
const LARGEST_DATA = 1e10 - 1;
const MOST_FILES = 1_000_000;

export interface Member {
  readonly name: string;
  readonly start: number;
  readonly size: number;
}

export function membersOfDeb(path: string): { control: Member; data: Member } {
  if (readPart(path, 0, AR_MAGIC.length).toString('latin1') !== AR_MAGIC) fail('it is not a Debian package');
  const { size: total } = statSync(path);
  const members: Member[] = [];
  for (let at = AR_MAGIC.length; at < total && members.length < 16;) {
    const { name, size } = readArHeader(readPart(path, at, AR_HEADER_SIZE));
    if (at + AR_HEADER_SIZE + size > total) fail('it is cut short');
    members.push({ name: name.replace(/\/$/, ''), start: at + AR_HEADER_SIZE, size });
    at += AR_HEADER_SIZE + size + (size % 2);
  }
  const [version, control, data] = members.filter(({ name }) => !name.startsWith('_'));
  if (
    version?.name !== 'debian-binary' ||
    !control?.name.startsWith('control.tar') ||
    !data?.name.startsWith('data.tar')
  )
    return fail('it lacks debian-binary, control.tar or data.tar');
  return { control, data };
}

/** Normalizes an entry's path by dropping `.` and empty components. It throws if the path has a `..` component. */
function insideRoot(written: Buffer): string {
  const parts = written
    .toString('latin1')
    .split('/')
    .filter((part) => part !== '' && part !== '.');
  return parts.includes('..')
    ? fail(`its entry ${JSON.stringify(written.toString())} leaves the root`)
    : parts.join('/');
}

/** Yields a member as plain tar. It refuses an entry that leaves the root, and content over the limits. */
export async function* checkedTar(
  path: string,
  member: Member,
  onEntry?: (path: string, header: TarHeader) => ContentSink | undefined,
): AsyncGenerator<Buffer> {
  const most = member.name.startsWith('control')
    ? LARGEST_CONTROL
    : Math.min(LARGEST_DATA, Math.max(256 * MIB, 200 * member.size));
  const links = new Set<string>();
  let [size, count] = [0, 0];
  const reader = new TarReader((header) => {
    const inner = insideRoot(header.path);
    for (const one of [inner, ...(header.flag === '1' ? [insideRoot(header.link)] : [])]) {
      for (let slash = one.indexOf('/'); slash > 0; slash = one.indexOf('/', slash + 1))
        if (links.has(one.slice(0, slash)))
          fail(`its entry ${JSON.stringify(header.path.toString())} leads through a symlink, and may leave the root`);
    }
    if (header.flag === '2') links.add(inner);
    if (++count > MOST_FILES) fail(`it has more than ${MOST_FILES} files, which is the limit`);
    return onEntry?.(inner, header);
  });
  for await (const chunk of decompressed(path, member)) {
    if ((size += chunk.length) > most)
      fail(`its ${member.name} unpacks to more than ${most} bytes, which is the limit`);
    reader.write(chunk);
    yield chunk;
  }
  reader.end();
}

/**
 * Builds the part of a .deb that precedes the data archive: the format version, and the control archive as member
 * `name`.
 */
export function startOfDeb(name: string, control: Buffer, time = 0): Buffer {
  const version = [arHeader('debian-binary', 4, time), Buffer.from('2.0\n')];
  return Buffer.concat([
    Buffer.from(AR_MAGIC),
    ...version,
    arHeader(name, control.length, time),
    control,
    Buffer.alloc(control.length % 2, '\n'),
  ]);
}
