// Reads the Release file of a suite, which lists the suite's indexes and their hashes.
import { fail, parseParagraph } from './control';
import { isYes } from './packages';

/** One file of an index. A repository may have the same index in several forms, which differ in their compression. */
export interface IndexFile {
  /** The path, relative to the folder of the Release file. */
  readonly path: string;
  readonly sha256?: string;
  readonly sha512?: string;
}

export interface ReleaseFacts {
  /** For each required index, its files in the different compressions, in order of preference. */
  readonly indexes: readonly (readonly IndexFile[])[];
  readonly isByHash: boolean;
  /** As in apt, a package of a suite with a higher priority wins over a newer one. */
  readonly priority: number;
  /** The names by which a request can ask for the suite. */
  readonly names: readonly string[];
  /** The Valid-Until date, in milliseconds since 1970. */
  readonly validUntil?: number;
  /** The Suite and Codename of the Release file, if neither matches the requested suite, as with the alias `devel`. */
  readonly trueName?: string;
  /** A message that names the requested indexes which the suite lacks. As in apt, such indexes are skipped. */
  readonly skipped?: string;
}

export interface WantedIndexes {
  /** The suite's name, or undefined for a flat repository. */
  readonly suite?: string;
  readonly components: readonly string[];
  readonly architecture: string;
  readonly ignoresValidUntil?: boolean;
}

/** The field in which a Release file of pkgsmith counts the builds that have added packages to the suite. */
export const GENERATION_FIELD = 'Pkgsmith-Generation';

export const INDEX_ENDINGS = ['.xz', '.gz', '.zst', '.bz2', '.lzma', '.lz4', ''];

function listedFiles(field = '', digits: number): [path: string, hash: string, size: number][] {
  const lines = field.matchAll(new RegExp(`^[ \\t]*([\\da-f]{${digits}})[ \\t]+(\\d+)[ \\t]+(\\S+)$`, 'gim'));
  return Array.from(lines, ([, hash = '', size, path = '']) => [
    path.replace(/^\.\//, ''),
    hash.toLowerCase(),
    Number(size),
  ]);
}

export function hashesOfRelease(fields: ReadonlyMap<string, string>): Map<string, { sha256: string; size: number }> {
  return new Map(listedFiles(fields.get('sha256'), 64).map(([path, sha256, size]) => [path, { sha256, size }]));
}

/** The listed files that have a SHA-256 or a SHA-512. As in apt, weaker hashes are not trusted. */
function indexFilesOf(fields: ReadonlyMap<string, string>): Map<string, IndexFile> {
  const files = new Map<string, IndexFile>();
  for (const [path, sha256] of listedFiles(fields.get('sha256'), 64)) files.set(path, { path, sha256 });
  for (const [path, sha512] of listedFiles(fields.get('sha512'), 128))
    files.set(path, { ...files.get(path), path, sha512 });
  return files;
}

const indexPath = (component: string, architecture: string): string => `${component}/binary-${architecture}/Packages`;

/**
 * Returns default facts for a repository without a Release file. Every compression of each index is listed, so that
 * each is tried.
 */
export function guessRelease({ suite, components, architecture }: WantedIndexes): ReleaseFacts {
  const bases = suite ? components.map((component) => indexPath(component, architecture)) : ['Packages'];
  return {
    indexes: bases.map((base) => INDEX_ENDINGS.map((ending) => ({ path: base + ending }))),
    isByHash: false,
    priority: 500,
    names: suite ? [suite] : [],
  };
}

function findIndexes(
  fields: ReadonlyMap<string, string>,
  files: ReadonlyMap<string, IndexFile>,
  { suite, components, architecture }: WantedIndexes,
  mayLack: boolean,
): Pick<ReleaseFacts, 'indexes' | 'skipped'> {
  const formsOf = (base: string): IndexFile[] => INDEX_ENDINGS.flatMap((ending) => files.get(base + ending) ?? []);
  const found = (bases: readonly string[]): IndexFile[][] => bases.map(formsOf).filter(({ length }) => length > 0);
  if (!suite) return { indexes: formsOf('Packages').length > 0 ? found(['Packages']) : fail('it lists no Packages') };
  const hasOwnAll = !/Packages/.test(fields.get('no-support-for-architecture-all') ?? '');
  const indexesOf = (component: string): IndexFile[][] =>
    found([architecture, ...(hasOwnAll ? ['all'] : [])].map((name) => indexPath(component, name)));
  const indexes = components.flatMap(indexesOf);
  const [itsComponents = '', itsArchitectures = ''] = [fields.get('components'), fields.get('architectures')];
  const isNamed = (component: string): boolean =>
    itsComponents.split(/\s+/).some((name) => `/${name}`.endsWith(`/${component}`));
  // A suite may leave out the empty index of a component and an architecture that it names.
  const isEmpty = (component: string): boolean =>
    isNamed(component) && itsArchitectures.split(/\s+/).includes(architecture);
  const lacking = components.filter((component) => indexesOf(component).length === 0 && !isEmpty(component));
  if (lacking.length === 0 || mayLack) return { indexes };
  const paths = lacking.map((component) => indexPath(component, architecture)).join(' and no ');
  const skipped = `it lists no ${paths}; it has the components "${itsComponents}" for "${itsArchitectures}"`;
  const exists = (component: string): boolean =>
    isNamed(component) || [...files.keys()].some((path) => path.startsWith(`${component}/`));
  // A repository entry is an error if the suite has none of its components, for any architecture.
  return components.some(exists) ? { indexes, skipped } : fail(skipped);
}

/**
 * Parses and checks a Release file. `mayLack` is set for the tree's own published suite, which may lack the wanted
 * components.
 */
export function readRelease(text: string, wanted: WantedIndexes, mayLack = false): ReleaseFacts {
  const { suite } = wanted;
  const fields = parseParagraph(text);
  const files = indexFilesOf(fields);
  if (files.size === 0) fail('it has no SHA-256 or SHA-512 of any index');
  // A new Release file of a published repository takes over the SHA-256 of the other architectures' indexes.
  if (mayLack && hashesOfRelease(fields).size === 0) fail('it has no SHA-256 of any index');
  const names = [...new Set([fields.get('suite'), fields.get('codename')])].flatMap((name) => name || []);
  const isAlias = suite !== undefined && names.length > 0 && !names.some((name) => `/${suite}/`.includes(`/${name}/`));
  // A mirror could otherwise hold back security updates, by answering with another suite that the same key has signed.
  if (isAlias && suite.endsWith('-security') && !names.some((name) => name.endsWith('-security')))
    fail(`it is that of ${names.join(' or ')}, not of ${suite}`);
  const until = wanted.ignoresValidUntil ? undefined : fields.get('valid-until') || undefined;
  if (until !== undefined && Number.isNaN(Date.parse(until))) fail('its Valid-Until is not a date');
  const isSet = (name: string): boolean => isYes(fields.get(name));
  return {
    ...findIndexes(fields, files, wanted, mayLack),
    names: isAlias ? [...names, suite] : names,
    trueName: isAlias ? names.join(' or ') : undefined,
    isByHash: isSet('acquire-by-hash'),
    priority: isSet('notautomatic') ? (isSet('butautomaticupgrades') ? 100 : 1) : 500,
    validUntil: until === undefined ? undefined : Date.parse(until),
  };
}
