// Lists the packages of each melange file of a tree, so that a build compiles only the files that it needs.
import { posix } from 'node:path';
import { InputError } from '../../lib/diagnostics/diagnostics';
import { verbatim } from '../../lib/diagnostics/place';
import { decodeText } from '../load/encoding';
import type { FileSummary } from '../load/melange-files';
import { parseYaml } from '../yaml';
import type { YamlNode } from '../yaml/node';
import { holds } from './condition';
import type { MelangeFile, MelangeMember } from './format/file';
import { isMelangeNode, readMelangeFile } from './read';

/** The main package, and the subpackages whose `if` holds. */
export function membersOf(file: MelangeFile): MelangeMember[] {
  return [file.package, ...file.subpackages.filter((part) => !part.if || holds(part.if))];
}

/** The architectures that a file builds for. The list is empty if it builds for all. */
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

function unlessFaulty<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** The value under a key, or every item if the value is a list. */
function under(node: YamlNode | undefined, key: string): readonly YamlNode[] {
  const value = node?.kind === 'mapping' ? node.entries.get(key)?.value : undefined;
  return value?.kind === 'list' ? value.items : value ? [value] : [];
}

/** The names that a file gives its packages. Undefined if it is no melange file. */
function namesInYaml(node: YamlNode): string[] | undefined {
  if (node.kind !== 'mapping' || !isMelangeNode(node)) return undefined;
  const members = [...node.entries.keys()].filter((key) => /^(sub)?pa/i.test(key)).flatMap((key) => under(node, key));
  return members
    .flatMap((member) => under(member, 'name'))
    .flatMap((name) => (name.kind === 'scalar' ? name.value : []));
}

/** Guesses the names of the packages in a file that is not valid YAML. */
function namesInText(bytes: Uint8Array): string[] | undefined {
  const text = Buffer.from(bytes).toString().replaceAll('\0', '');
  if (!/(^|[\n\r\ufeff\ufffd{,])[ \t]{0,16}["']?package["']?\s*:/.test(text)) return undefined;
  const names = text.matchAll(
    /(?:^ {0,4}(?:- )?|[{,]\s{0,16})["']?name["']?:[ \t]*["']?((?:\$\{\{[\w.-]+\}\}|[\w.+-])+)/gm,
  );
  return Array.from(names, ([, name = '']) => name);
}

/**
 * Guesses the summary of a file that has an error. The summary lists the package names that the file seems to define,
 * so that a build that needs one of them reports the error.
 */
function guessedSummary(path: string, bytes: Uint8Array): FileSummary | undefined {
  const source = unlessFaulty(() => decodeText(path, bytes));
  const lenient = source && unlessFaulty(() => [readMelangeFile(source, true) ?? []].flat().map(summaryOf)[0]);
  if (lenient) return { architectures: [], packages: lenient.packages };
  const node = source && unlessFaulty(() => parseYaml(verbatim(source)));
  const written = node ? namesInYaml(node) : namesInText(bytes);
  if (!written) return undefined;
  const stem = posix.parse(path).name;
  const names = new Set([stem, ...written.map((name) => name.replace('${{package.name}}', written[0] ?? stem))]);
  return { architectures: [], packages: Array.from(names, (name) => ({ name, provides: [] })) };
}

/** Lists the packages of a file. It gives undefined for a file that is no melange file. */
export function summarize(
  path: string,
  bytes: Uint8Array,
  read = (): MelangeFile | undefined => readMelangeFile(decodeText(path, bytes)),
): FileSummary | undefined {
  const summaries = unlessFaulty(() => [read() ?? []].flat().map(summaryOf));
  return summaries ? summaries[0] : guessedSummary(path, bytes);
}
