// Says how two versions of a file differ, by looking into ELF files, archives and compressed files.
import { isUtf8 } from 'node:buffer';
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { arMembers } from '../../../lib/io/ar';
import { asTar } from '../../../lib/io/archive';
import { readAt, withFile } from '../../../lib/io/files';
import { collecting, TarReader } from '../../../lib/io/tar-reader';
import { ElfFile } from '../elf/layout';
import { changedFacts, compareLines, type Difference, indented, printable } from './difference';

/** The size limit for examining content. A larger file or archive is reported without details. */
const LARGEST_EXAMINED = 128 * 1024 * 1024;
const DEEPEST = 4;
const MOST_PARTS = 3;
const NO_BITS = 8;
/** The ELF sections that hold hashes of other sections. A difference in them only repeats a difference elsewhere. */
const DERIVED_SECTION = /^\.(note\.(gnu\.build-id|go\.buildid)|gnu_debuglink)$/;

type Path = string | Buffer;
type Pair<Item> = readonly [first: Item, second: Item];

/** A section of an ELF file, or a member of an archive. */
interface Part {
  readonly name: string;
  readonly facts: Readonly<Record<string, string>>;
  readonly content: Buffer;
}

const ofBoth = <Item, Result>([first, second]: Pair<Item>, work: (item: Item) => Result): Pair<Result> => [
  work(first),
  work(second),
];
const asDate = (seconds: number): string =>
  Math.abs(seconds) < 1e11 ? new Date(seconds * 1000).toISOString().replace('.000', '') : String(seconds);

function sectionsOf(path: Path): Part[] {
  return withFile(path, 'r', (descriptor) =>
    (ElfFile.open(descriptor)?.sections() ?? [])
      .filter(({ type, size }) => type !== NO_BITS && size <= LARGEST_EXAMINED)
      .map(({ title, offset, size }) => {
        const content = readAt(descriptor, offset, size);
        return { name: title, facts: {}, content };
      }),
  );
}

function arMembersOf(archive: Buffer): Part[] {
  return arMembers(archive).map(({ name, time, uid, gid, mode, content }) => ({
    name,
    facts: { time: asDate(time), owner: `${uid}:${gid}`, mode: mode.toString(8) },
    content,
  }));
}

async function tarMembersOf(path: string): Promise<Part[]> {
  const parts: Part[] = [];
  let total = 0;
  const reader = new TarReader(({ path: name, time, uid, gid, mode, link }) =>
    collecting((content) => {
      const facts = {
        time: asDate(time),
        owner: `${uid}:${gid}`,
        mode: mode.toString(8),
        'link target': JSON.stringify(link.toString()),
      };
      parts.push({ name: name.toString(), facts, content });
    }),
  );
  for await (const chunk of asTar(path)) {
    if ((total += chunk.length) > LARGEST_EXAMINED) throw new RangeError('the archive is too large to look into');
    reader.write(chunk);
  }
  return parts;
}

async function compareParts(
  noun: string,
  [firsts, seconds]: Pair<Part[]>,
  depth: number,
): Promise<Difference | undefined> {
  const names = compareLines(...ofBoth([firsts, seconds], (parts) => parts.map(({ name }) => name)));
  if (names) return { ...names, details: [`the list of ${noun}s differs`, ...indented(names.details)] };
  const changed = firsts
    .map((first, index): Pair<Part> => [first, seconds[index] as Part])
    .filter(
      ([first, second]) => !first.content.equals(second.content) || changedFacts(first.facts, second.facts).length > 0,
    );
  const telling = changed.filter(([{ name }]) => !DERIVED_SECTION.test(name));
  const found: Difference[] = [];
  for (const [first, second] of (telling.length > 0 ? telling : changed).slice(0, 10 * MOST_PARTS)) {
    const inner = first.content.equals(second.content)
      ? undefined
      : await compareBuffers([first.content, second.content], depth + 1);
    found.push({
      details: [
        `in the ${noun} ${printable(first.name)}`,
        ...indented([...changedFacts(first.facts, second.facts), ...(inner?.details ?? [])]),
      ],
      cause: inner?.cause ?? (first.facts.time === second.facts.time ? undefined : 'date'),
    });
  }
  // A changed string shifts all later bytes, which makes many parts differ. So the parts with a likely cause are shown
  // first.
  const shown = found.sort((a, b) => Number(!a.cause) - Number(!b.cause)).slice(0, MOST_PARTS);
  const more = changed.length > shown.length ? [`and in ${changed.length - shown.length} more`] : [];
  return shown[0] && { details: [...shown.flatMap(({ details }) => details), ...more], cause: shown[0].cause };
}

/**
 * Compares two ELF files, archives or gzip files by their structure. It returns undefined for any other format, or if
 * the comparison finds no difference.
 */
async function compareStructure(
  contents: Pair<Buffer>,
  paths: Pair<string>,
  depth: number,
): Promise<Difference | undefined> {
  const startWith = (magic: RegExp): boolean =>
    contents.every((content) => magic.test(content.toString('latin1', 0, 8)));
  if (startWith(/^\x7fELF/)) return compareParts('ELF section', ofBoth(paths, sectionsOf), depth);
  if (startWith(/^!<arch>\n/)) return compareParts('member', ofBoth(contents, arMembersOf), depth);
  const members = await Promise.all(ofBoth(paths, tarMembersOf)).catch(() => undefined);
  const inArchive = members && (await compareParts('member', members, depth));
  if (inArchive || !startWith(/^\x1f\x8b/)) return inArchive;
  const unpacked = ofBoth(contents, (content) => gunzipSync(content, { maxOutputLength: LARGEST_EXAMINED }));
  return unpacked[0].equals(unpacked[1]) ? undefined : compareBuffers(unpacked, depth + 1);
}

/**
 * Whether both files have a Unix timestamp at an offset, as in a gzip or a .pyc header. Only a time within a year of
 * now counts.
 */
function holdTimes(contents: Pair<Buffer>, offset: number): boolean {
  const YEAR = 366 * 86400;
  const isTime = (at: number, read: 'readUInt32LE' | 'readUInt32BE'): boolean =>
    contents.every(
      (content) => at >= 0 && at + 4 <= content.length && Math.abs(content[read](at) - Date.now() / 1000) < YEAR,
    );
  return [0, 1, 2, 3].some((back) => isTime(offset - back, 'readUInt32LE') || isTime(offset - back, 'readUInt32BE'));
}

function comparePlain(contents: Pair<Buffer>): Difference {
  const [first, second] = contents;
  if (contents.every((content) => isUtf8(content) && !content.includes(0)))
    return compareLines(...ofBoth(contents, (content) => content.toString().split('\n'))) ?? { details: [] };
  const strings = compareLines(...ofBoth(contents, (content) => content.toString('latin1').match(/[ -~]{6,}/g) ?? []));
  if (strings?.cause) return strings;
  const found = first.findIndex((byte, index) => byte !== second[index]);
  const offset = found < 0 ? first.length : found;
  const [before, after] = ofBoth(contents, (content) => content.toString('hex', offset, offset + 8) || 'the end');
  return {
    details: [`at byte ${offset}: ${before} against ${after}`, ...(strings?.details ?? [])],
    cause: holdTimes(contents, offset) ? 'date' : undefined,
  };
}

async function compareBuffers(contents: Pair<Buffer>, depth: number): Promise<Difference> {
  if (depth > DEEPEST) return comparePlain(contents);
  const folder = mkdtempSync(join(tmpdir(), 'compare-'));
  try {
    const paths: Pair<string> = [join(folder, 'first'), join(folder, 'second')];
    writeFileSync(paths[0], contents[0]);
    writeFileSync(paths[1], contents[1]);
    // A damaged archive or ELF file is compared as plain bytes.
    return (await compareStructure(contents, paths, depth).catch(() => undefined)) ?? comparePlain(contents);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export async function compareFiles(...paths: Pair<Path>): Promise<Difference> {
  const sizes = ofBoth(paths, (path) => statSync(path).size);
  if (Math.max(...sizes) > LARGEST_EXAMINED)
    return { details: [`it is too large to look into: ${sizes.join(' against ')} bytes`] };
  return compareBuffers(
    ofBoth(paths, (path) => readFileSync(path)),
    0,
  );
}
