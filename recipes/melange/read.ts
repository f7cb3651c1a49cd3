// Does the platform-independent part of reading a melange file: the early substitution pass, and the expansion of each
// `range`.
import { Diagnostics, enforceLimit, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, type SourceFile, verbatim } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import { Budget } from '../../lib/template/budget';
import type { Shape } from '../format/shape';
import { parseYaml } from '../yaml';
import type { YamlEntry, YamlNode } from '../yaml/node';
import { fileShape, type MelangeFile, type MelangeMember, type MelangeSubpackage } from './format/file';
import { type Names, Substituter } from './substitution';
import { packageNames, variablesOf } from './variables';

/** Reads a YAML node with a shape, and throws any errors. Returns the value and the warnings about unknown keys. */
export function readShape<Value>(
  shape: Shape<Value>,
  node: YamlNode,
): { value: Value; unknownKeys: Diagnostics['warnings'] } {
  const diagnostics = new Diagnostics();
  const value = shape.read(node, diagnostics, node.at.origin.file.path);
  const unknownKeys = diagnostics.warnings.filter(({ code }) => code === 'UnknownKey');
  diagnostics.throwErrors();
  return { value: value as Value, unknownKeys };
}

/**
 * Whether a YAML document is a melange file. A document with a `pipeline` and a misspelt `package` key counts too, so
 * that its error is reported.
 */
export function isMelangeNode(node: YamlNode): boolean {
  if (node.kind !== 'mapping') return false;
  const isMisspelt = ([key, { value }]: [string, YamlEntry]): boolean =>
    didYouMean(key, ['package']) !== '' && value.kind === 'mapping' && value.entries.has('name');
  return node.entries.has('package') || (node.entries.has('pipeline') && [...node.entries].some(isMisspelt));
}

function expandRange(
  written: MelangeSubpackage,
  file: MelangeFile,
  names: Names,
  substituter: Substituter,
): MelangeSubpackage[] {
  const { range } = written;
  if (!range) return [substituter.early(written, names)];
  const { items } =
    file.data.findLast(({ name }) => name.value === range.value) ??
    refuse(
      'BadValue',
      `no data is named ${quoted(range.value)}${didYouMean(
        range.value,
        file.data.map(({ name }) => name.value),
      )}`,
      range,
    );
  const sorted = [...items].sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  return sorted.map(([key, { value }]) => {
    const get = (name: string): string | undefined =>
      name === 'range.key' ? key : name === 'range.value' ? value : names.get(name);
    return { ...substituter.early(written, { get, keys: () => [] }), range: undefined };
  });
}

/**
 * Substitutes the remaining `${{…}}` variables in the dependencies and in the package lists of the roots. These lists
 * belong to no step, so they can use only the variables of the file as a whole.
 */
function settleLists(file: MelangeFile, late: (text: LocatedString) => LocatedString): MelangeFile {
  const member = <Member extends MelangeMember>(written: Member): Member => {
    const { dependencies } = written;
    if (!dependencies) return written;
    const { runtime, provides, replaces, 'provider-priority': provider, 'replaces-priority': replacer } = dependencies;
    const lists = { runtime: runtime.map(late), provides: provides.map(late), replaces: replaces.map(late) };
    const priorities = {
      'provider-priority': provider && late(provider),
      'replaces-priority': replacer && late(replacer),
    };
    return { ...written, dependencies: { ...dependencies, ...lists, ...priorities } };
  };
  const rooted = <Work extends Pick<MelangeFile, 'environment'>>(work: Work): Work => {
    const contents = work.environment?.contents;
    return contents
      ? {
          ...work,
          environment: { ...work.environment, contents: { ...contents, packages: contents.packages.map(late) } },
        }
      : work;
  };
  const tested = <Member extends Pick<MelangeFile, 'test'>>(owner: Member): Member => ({
    ...owner,
    test: owner.test && rooted(owner.test),
  });
  return tested(
    rooted({
      ...file,
      package: member(file.package),
      subpackages: file.subpackages.map((part) => tested(member(part))),
    }),
  );
}

/**
 * Reads a melange file, or returns undefined for any other YAML file. Throws if the file has errors. With `isLenient`,
 * unknown keys are not errors.
 */
export function readMelangeFile(source: SourceFile, isLenient = false): MelangeFile | undefined {
  const node = parseYaml(verbatim(source));
  if (!isMelangeNode(node)) return undefined;
  const { value: file, unknownKeys } = readShape(fileShape, node);
  const faults = new Diagnostics();
  faults.add(isLenient ? [] : unknownKeys.map((warning) => ({ ...warning, code: 'UnknownMelangeKey' })));
  faults.throwErrors();

  const substituter = new Substituter();
  const known = new Map([
    ...packageNames(file.package),
    ['package.description', file.package.description?.value ?? ''],
  ]);
  const variables = variablesOf(file, known, substituter, new Budget());
  const names = new Map([...known, ...Array.from(variables, ([name, { value }]) => [name, value] as const)]);
  const main = substituter.early(file.package, names);
  // In a subpackage with a `range`, the `package.*` names have their values after substitution.
  const inRanges = new Map([...names, ...packageNames(main), ['package.description', main.description?.value ?? '']]);
  const subpackages = file.subpackages.flatMap((written) =>
    expandRange(written, file, written.range ? inRanges : names, substituter),
  );
  enforceLimit('number of packages', subpackages.length, () => main.at);
  const { pipeline, environment, test, update } = file;
  const early = <Part>(part: Part): Part => substituter.early(part, names);
  const rest = { pipeline: early(pipeline), environment: early(environment), test: early(test), update: early(update) };
  return settleLists({ ...file, ...rest, package: main, subpackages }, (text) => substituter.late(text, inRanges));
}
