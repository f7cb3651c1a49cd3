// The ar format, which holds static libraries and Debian packages.

export const AR_MAGIC = '!<arch>\n';
export const AR_HEADER_SIZE = 60;

export interface ArHeader {
  readonly name: string;
  readonly time: number;
  readonly uid: number;
  readonly gid: number;
  readonly mode: number;
  readonly size: number;
}

export function readArHeader(bytes: Buffer): ArHeader {
  const field = (start: number, end: number): string => bytes.toString('latin1', start, end).trim();
  if (bytes.toString('latin1', 58, 60) !== '`\n' || !/^\d+$/.test(field(48, 58)))
    throw new Error('a header of its ar archive is damaged');
  const [time = 0, uid = 0, gid = 0, size = 0] = [field(16, 28), field(28, 34), field(34, 40), field(48, 58)].map(
    (text) => Number(text) || 0,
  );
  return { name: field(0, 16), time, uid, gid, mode: parseInt(field(40, 48), 8) || 0, size };
}

/** The members of an archive that is in memory, without GNU's tables of symbols and of long names. */
export function arMembers(archive: Buffer): (ArHeader & { readonly content: Buffer })[] {
  const members = [];
  let longNames = '';
  for (let at = AR_MAGIC.length; at < archive.length;) {
    const header = readArHeader(archive.subarray(at, at + AR_HEADER_SIZE));
    const content = archive.subarray(at + AR_HEADER_SIZE, at + AR_HEADER_SIZE + header.size);
    at += AR_HEADER_SIZE + header.size + (header.size % 2);
    if (header.name === '//') longNames = content.toString('latin1');
    const name = /^\/\d+$/.test(header.name)
      ? (longNames.slice(Number(header.name.slice(1))).split('\n', 1)[0] ?? '')
      : header.name;
    if (!/^\/(\/|SYM64\/)?$/.test(name)) members.push({ ...header, name: name.replace(/\/$/, ''), content });
  }
  return members;
}

/** Builds the header of an archive member that is owned by root. The size field has room for ten digits. */
export function arHeader(name: string, size: number, time = 0): Buffer {
  if (size >= 1e10) throw new Error(`${name} has ${size} bytes, and an ar archive holds less than 10 GB in one member`);
  const fields = [
    name.padEnd(16),
    String(time).padEnd(12),
    '0'.padEnd(6),
    '0'.padEnd(6),
    '100644'.padEnd(8),
    String(size).padEnd(10),
  ];
  return Buffer.from(`${fields.join('')}\`\n`, 'latin1');
}
