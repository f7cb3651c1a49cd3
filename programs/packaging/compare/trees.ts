// Compares the files of two builds: kind, mode, owner, link target and content. Times do not count.
import { readlinkSync, writeFileSync } from 'node:fs';
import { type FileEntry, hashFile, modeOf, walk } from '../../../lib/io/files';
import { type CompareSpec, DIFFERENCES_FILE } from '../../../packaging/contract/specs';
import { compareFiles } from './contents';
import { CAUSES, changedFacts, type Difference, indented, printable } from './difference';

/** The number of differing files whose content is examined. Further files are only listed. */
const MOST_EXPLAINED = 50;

function kindOf({ stat }: FileEntry): string {
  return stat.isFile()
    ? 'file'
    : stat.isDirectory()
      ? 'folder'
      : stat.isSymbolicLink()
        ? 'symlink'
        : `special file ${stat.rdev}`;
}

const factsOf = (entry: FileEntry): Record<string, string> => ({
  kind: kindOf(entry),
  mode: modeOf(entry).toString(8).padStart(4, '0'),
  owner: `${entry.stat.uid}:${entry.stat.gid}`,
  'link target': entry.stat.isSymbolicLink() ? JSON.stringify(readlinkSync(entry.full, 'latin1')) : 'none',
});

function hasOtherContent(first: FileEntry, second: FileEntry): boolean {
  if (!first.stat.isFile() || !second.stat.isFile()) return false;
  return first.stat.size !== second.stat.size || hashFile(first.full, 'sha256') !== hashFile(second.full, 'sha256');
}

async function compareTrees(name: string, firstRoot: string, secondRoot: string): Promise<string[]> {
  const [firsts, seconds] = [firstRoot, secondRoot].map(
    (root) => new Map(walk(root).map((entry) => [entry.raw.toString('latin1'), entry])),
  ) as [Map<string, FileEntry>, Map<string, FileEntry>];
  const lines: string[] = [];
  let explained = 0;
  for (const key of [...new Set([...firsts.keys(), ...seconds.keys()])].sort()) {
    const [first, second] = [firsts.get(key), seconds.get(key)];
    const title = `${name}: /${printable((first ?? second)?.path ?? '')}`;
    if (!first || !second) {
      lines.push(`${title}: only the ${first ? 'first' : 'second'} build has it`);
      continue;
    }
    lines.push(...changedFacts(factsOf(first), factsOf(second)).map((change) => `${title}: ${change}`));
    if (!hasOtherContent(first, second)) continue;
    const { details, cause }: Difference =
      explained++ < MOST_EXPLAINED ? await compareFiles(first.full, second.full) : { details: [] };
    lines.push(
      `${title}: the content differs`,
      ...indented([...details, ...(cause ? [`likely cause: ${CAUSES[cause]}`] : [])]),
    );
  }
  return lines;
}

export async function compare({ packages }: CompareSpec, out: string): Promise<void> {
  let text = '';
  for (const { name, first, second } of packages)
    for (const line of await compareTrees(name, first, second)) text += `${line}\n`;
  writeFileSync(`${out}/${DIFFERENCES_FILE}`, text);
}
