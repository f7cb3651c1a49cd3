// What must be known of every melange file of a tree, so that only those that a build needs are compiled.
import { posix } from 'node:path';
import { InputError } from '../../diagnostics/diagnostics';
import { decodeText } from '../load/encoding';
import type { FileSummary } from '../load/melange-files';
import { holds } from './condition';
import type { MelangeFile, MelangeMember } from './format/file';
import { readMelangeFile } from './read';

/** The main package, and the subpackages whose `if` holds. */
export function membersOf(file: MelangeFile): MelangeMember[] {
  return [file.package, ...file.subpackages.filter((part) => !part.if || holds(part.if))];
}

/** Empty if it builds for all. */
export function architecturesOf(file: MelangeFile): MelangeFile['package']['target-architecture'] {
  return file.package['target-architecture'].filter(({ value }, _, all) => value !== 'all' || all.length > 1);
}

function summaryOf(file: MelangeFile): FileSummary {
  return {
    version: `${file.package.version.value}-r${file.package.epoch}`,
    architectures: architecturesOf(file).map(({ value }) => value),
    packages: membersOf(file).map(({ name, dependencies }) => ({
      name: name.value,
      provides: dependencies?.provides.map(({ value }) => value) ?? [],
      priority: Number(dependencies?.['provider-priority']?.value) || undefined,
    })),
  };
}

/** A file with a fault claims the names that it seems to have, so that a build which needs one shows the fault. */
function guessedSummary(path: string, bytes: Uint8Array): FileSummary | undefined {
  const text = Buffer.from(bytes).toString().replaceAll('\0', '');
  if (!/(^|[\n\ufeff\ufffd])["']?package["']?\s*:/.test(text)) return undefined;
  const stem = posix.parse(path).name;
  const written = Array.from(
    text.matchAll(/^ {0,4}(?:- )?name:[ \t]*["']?([^\s"']+)["']?\s*$/gm),
    ([, name = '']) => name,
  );
  const names = new Set([stem, ...written.map((name) => name.replace('${{package.name}}', written[0] ?? stem))]);
  return { architectures: [], packages: Array.from(names, (name) => ({ name, provides: [] })) };
}

/** Undefined if it is not a melange file. */
export function summarize(
  path: string,
  bytes: Uint8Array,
  read = (): MelangeFile | undefined => readMelangeFile(decodeText(path, bytes)),
): FileSummary | undefined {
  try {
    const file = read();
    return file && summaryOf(file);
  } catch (error) {
    if (error instanceof InputError) return guessedSummary(path, bytes);
    throw error;
  }
}
