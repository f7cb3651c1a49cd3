// The Release file of a suite, which vouches for its indexes.
import { fail, parseParagraph } from './control';

/** One form in which a repository has an index. */
export interface IndexFile {
  /** The path, relative to the folder of the Release file. */
  readonly path: string;
  readonly sha256?: string;
}

export interface ReleaseFacts {
  /** For each index that is needed, its forms, best first. */
  readonly indexes: readonly (readonly IndexFile[])[];
  readonly isByHash: boolean;
  /** As in apt, a package of a suite with a higher priority wins over a newer one. */
  readonly priority: number;
  /** The names by which a request can ask for the suite. */
  readonly names: readonly string[];
  /** In milliseconds since 1970. */
  readonly validUntil?: number;
}

export interface WantedIndexes {
  /** It is undefined for a flat repository. */
  readonly suite?: string;
  readonly components: readonly string[];
  readonly architecture: string;
}

export const INDEX_ENDINGS = ['.xz', '.gz', '.zst', ''];

export function hashesOfRelease(fields: ReadonlyMap<string, string>): Map<string, { sha256: string; size: number }> {
  const lines = (fields.get('sha256') ?? '').matchAll(/^[ \t]+([\da-f]{64})[ \t]+(\d+)[ \t]+(\S+)$/gim);
  return new Map(
    Array.from(lines, ([, sha256 = '', size, path = '']) => [
      path.replace(/^\.\//, ''),
      { sha256: sha256.toLowerCase(), size: Number(size) },
    ]),
  );
}

/** With `mayLack`, a suite without the architecture has no indexes, which is otherwise a fault. */
export function readRelease(
  text: string,
  { suite, components, architecture }: WantedIndexes,
  mayLack = false,
): ReleaseFacts {
  const fields = parseParagraph(text);
  const hashes = hashesOfRelease(fields);
  if (hashes.size === 0) fail('it has no SHA-256 of any index');
  const names = [fields.get('suite'), fields.get('codename')].flatMap((name) => name ?? []);
  // A mirror could otherwise answer with another suite that the same key has signed.
  if (suite && names.length > 0 && !names.some((name) => `/${suite}/`.includes(`/${name}/`)))
    fail(`it is that of ${names.join(' or ')}, not of ${suite}`);
  const formsOf = (base: string): IndexFile[] =>
    INDEX_ENDINGS.flatMap((ending) =>
      hashes.has(base + ending) ? { path: base + ending, sha256: hashes.get(base + ending)?.sha256 } : [],
    );
  const hasOwnAll = !/Packages/.test(fields.get('no-support-for-architecture-all') ?? '');
  const indexes = (suite ? components : ['']).flatMap((component) => {
    const bases = component
      ? [architecture, ...(hasOwnAll ? ['all'] : [])].map((name) => `${component}/binary-${name}/Packages`)
      : ['Packages'];
    const found = bases.map(formsOf).filter(({ length }) => length > 0);
    const offered = `it has the components "${fields.get('components') ?? ''}" for "${fields.get('architectures') ?? ''}"`;
    return found.length > 0 || mayLack ? found : fail(`it lists no ${bases[0]}${suite ? `; ${offered}` : ''}`);
  });
  const until = fields.get('valid-until');
  if (until !== undefined && Number.isNaN(Date.parse(until))) fail('its Valid-Until is not a date');
  const isSet = (name: string): boolean => fields.get(name) === 'yes';
  return {
    indexes,
    names,
    isByHash: isSet('acquire-by-hash'),
    priority: isSet('notautomatic') ? (isSet('butautomaticupgrades') ? 100 : 1) : 500,
    validUntil: until === undefined ? undefined : Date.parse(until),
  };
}
