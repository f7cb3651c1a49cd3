// Relations between packages, as in `libc6 (>= 2.34) | other:any`.
import { compareDebVersions } from './version';

export interface Relation {
  readonly name: string;
  readonly architecture?: string;
  /** Only a request may name a suite, as in `golang/bookworm-backports`. */
  readonly suite?: string;
  readonly operator?: string;
  readonly version?: string;
}

export const DEB_NAME = /^[a-z\d][a-z\d+.-]+$/;

const RELATION =
  /^([a-z\d][a-z\d+.-]*)(?::([a-z\d-]+))?(?:\/([\w.-]+))?(?:=([\w.+~:-]+)|\s*\(\s*(<<|<=|=|>=|>>|<|>)\s*([\w.+~:-]+)\s*\))?$/;

const HOLDS: Readonly<Record<string, (sign: number) => boolean>> = {
  '<<': (sign) => sign < 0,
  '<=': (sign) => sign <= 0,
  '=': (sign) => sign === 0,
  '>=': (sign) => sign >= 0,
  '>>': (sign) => sign > 0,
};

/** Reads one entry of a field, with its alternatives. It is undefined if the entry is malformed. */
export function parseAlternatives(text: string): Relation[] | undefined {
  const relations = text.split('|').map((one): Relation | undefined => {
    const [, name, architecture, suite, exact, written, version] = RELATION.exec(one.trim()) ?? [];
    // The old `<` and `>` include the version itself.
    const operator = exact ? '=' : written?.replace(/^[<>]$/, '$&=');
    return name === undefined ? undefined : { name, architecture, suite, operator, version: exact ?? version };
  });
  return relations.every((relation) => relation !== undefined) ? relations : undefined;
}

export const entriesOfField = (field = ''): string[] =>
  field
    .split(',')
    .map((entry) => entry.trim().replace(/\s+/g, ' '))
    .filter(Boolean);

export const nameInRelation = (text: string): string => /^[^\s(:=/|]*/.exec(text)?.[0] ?? '';

/**
 * Whether a version satisfies a relation. A name that is provided without a version satisfies only an unversioned
 * relation.
 */
export function allowsVersion({ operator, version: bound }: Relation, version: string | undefined): boolean {
  if (!operator || !bound) return true;
  return version !== undefined && (HOLDS[operator]?.(compareDebVersions(version, bound)) ?? false);
}

interface Provider {
  readonly name: string;
  readonly version: string;
  readonly provides: readonly string[];
}

/**
 * The versions at which a package has or provides a name. An element is undefined if the name is provided without a
 * version.
 */
export function providedVersions({ name, version, provides }: Provider, wanted: string): (string | undefined)[] {
  const provided = provides.filter((entry) => nameInRelation(entry) === wanted);
  return [...(name === wanted ? [version] : []), ...provided.map((entry) => parseAlternatives(entry)?.[0]?.version)];
}

/** Whether a package, or a name that it provides, matches a relation. */
export const meets = (provider: Provider, relation: Relation): boolean =>
  providedVersions(provider, relation.name).some((version) => allowsVersion(relation, version));

/** A request without the suites that it names, as in `golang` for `golang/bookworm-backports`. */
export const withoutSuites = (request: string): string => request.replace(/\/[\w.-]+/g, '');
