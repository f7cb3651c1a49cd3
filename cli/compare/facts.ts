// Facts are the inputs of a package that a user knows by name, such as its files, variables and sources. They only
// serve to explain a change. Whether a package has changed is decided by comparing graphs.
import { posix } from 'node:path';
import { pinnedReference } from '../../compiler/images';
import { quoted } from '../../lib/diagnostics/diagnostics';
import type { Place } from '../../lib/diagnostics/place';
import { mainOf, type Package } from '../../recipes/expand/package';
import { plainValues } from '../../recipes/expand/variables';
import { checksumsOf, withoutCredentials } from '../../recipes/format/source';
import { PHASES } from '../../recipes/format/step';
import { imageOfInput, type Input } from '../../recipes/plan/input';
import type { PackageFolder } from '../package-folders';
import type { AssumedRoots } from './assumed-roots';

export type FactKind =
  'file' | 'variable' | 'instruction' | 'source' | 'dependency' | 'image' | 'locked package' | 'repository';

export interface Fact {
  readonly kind: FactKind;
  readonly name: string;
  readonly value: string;
  readonly at?: Place;
  /** The words for this fact in a message. By default they are made from its kind and its name. */
  readonly title?: string;
}

/** The facts of one package, keyed by kind and name. */
export type Facts = ReadonlyMap<string, Fact>;

export interface Reason {
  readonly kind: FactKind | 'step' | 'package' | 'metadata';
  readonly message: string;
  readonly at?: Place;
}

/** The kinds of fact whose values are short enough to show in a message. */
const SHOWN: readonly FactKind[] = ['variable', 'locked package', 'image'];

export function factsOf(
  pkg: Package,
  inputs: readonly Input[],
  folders: readonly PackageFolder[],
  roots: AssumedRoots,
): Facts {
  const facts = new Map<string, Fact>();
  const add = (kind: FactKind, name: string, value: string, at?: Place, title?: string): void =>
    void facts.set(`${kind} ${name}`, { kind, name, value, at, title });
  const placeOfBuiltIn = (name: string): Place | undefined =>
    name === 'PKG_VERSION' ? pkg.recipe.version?.at : undefined;
  const steps = [...new Set([mainOf(pkg), pkg])].flatMap((member) => member.steps);

  for (const folder of folders)
    for (const [path, digest] of folder.files) add('file', posix.join(folder.path, path), digest);
  // A variable counts if the recipe or a pipeline names it. In a package with a template file, every variable counts.
  const words = new Set(
    [...new Set([pkg.at, ...steps.map(({ at }) => at)].map(({ origin }) => origin.file.text))].flatMap(
      (text) => text.match(/[\w-]+/g) ?? [],
    ),
  );
  for (const name of pkg.variables.names())
    if (words.has(name) || pkg.folder.templates.length > 0) add('variable', name, pkg.variables.get(name) ?? '');
  for (const [name, value] of pkg.environment) add('variable', name, value, placeOfBuiltIn(name));
  for (const step of steps) {
    for (const [name, value] of step.environment)
      add('variable', name, value, step.env.get(name)?.at ?? placeOfBuiltIn(name));
    for (const source of step.sources) {
      const pins = source.kind === 'file' ? checksumsOf(source) : [source.commit];
      add('source', withoutCredentials(source.url.value), pins.map((pin) => pin?.value).join(), source.url.at);
    }
    for (const { tool, path, file, replace, at } of step.prefetch)
      add(
        'instruction',
        ['prefetch', tool, path?.value, file?.value, ...[...plainValues(replace)].flat()].filter(Boolean).join(' '),
        '',
        at,
      );
    for (const phase of PHASES.filter((name) => name !== 'test'))
      for (const { value, at } of step[phase])
        add('instruction', value, '', at, step.isSplit ? 'a built-in split' : undefined);
  }
  for (const input of inputs) {
    const { dependency, root, from, to } = input;
    const [{ name }, image] = [dependency, imageOfInput(input)];
    if (image) add('image', image.value, pinnedReference(image, roots).replace(/.*@/, ''), image.at);
    else if (!root) add('dependency', name.value, `${from} ${to}`, name.at);
    for (const need of root?.world ?? []) add('dependency', need.value, '', need.at);
    for (const { value, at } of root && !image ? roots.repositoriesOf(root) : []) add('repository', value, '', at);
    for (const { entry } of (root && roots.lockedIn(root)) ?? []) add('locked package', entry.name, entry.version);
  }
  return facts;
}

export function differencesOf(before: Facts, now: Facts): Reason[] {
  const title = ({ kind, name, title: given }: Fact): string =>
    given ?? `the ${kind} ${kind === 'instruction' ? quoted(name.split('\n')[0] ?? '') : name}`;
  const changed = [...now].flatMap(([key, fact]): Reason[] => {
    const earlier = before.get(key);
    if (earlier?.value === fact.value) return [];
    const how = !earlier
      ? fact.kind === 'instruction'
        ? 'is new or has changed'
        : 'is new'
      : SHOWN.includes(fact.kind)
        ? `was ${quoted(earlier.value)} and is ${quoted(fact.value)}`
        : 'has changed';
    return [{ kind: fact.kind, message: `${title(fact)} ${how}`, at: fact.at }];
  });
  // An edited instruction or address would show twice, as one that is new and one that is gone.
  const isEdit = ({ kind }: Fact): boolean =>
    ['instruction', 'source'].includes(kind) && changed.some((reason) => reason.kind === kind);
  const gone = [...before].filter(([key, fact]) => !now.has(key) && !isEdit(fact));
  return [...changed, ...gone.map(([, fact]): Reason => ({ kind: fact.kind, message: `${title(fact)} is gone` }))];
}
