// Relations between RPMs, as in `zlib >= 1.2`.
import { RELATION_FLAGS } from './tags';
import { compareRpmVersions } from './version';

export interface RpmRelation {
  readonly name: string;
  readonly operator?: string;
  readonly version?: string;
  /** Bits that say when the relation must hold, such as while a script runs. */
  readonly more?: number;
}

export function parseRpmRelation(text: string): RpmRelation | undefined {
  const [, name, operator, version] =
    /^([\w/][^\s<>=,\p{Cc}]*)(?:\s*(<=|>=|<|>|=)\s*((?:\d+:)?[\w.+~^]+(?:-[\w.+~^]+)?))?$/u.exec(text.trim()) ?? [];
  return name === undefined ? undefined : { name, operator, version };
}

export const flagsOf = ({ operator = '', more = 0 }: RpmRelation): number =>
  more |
  (operator.includes('<') ? RELATION_FLAGS.less : 0) |
  (operator.includes('>') ? RELATION_FLAGS.greater : 0) |
  (operator.includes('=') ? RELATION_FLAGS.equal : 0);

/** Sorts relations, and drops repeats. */
export function distinctRelations(relations: readonly RpmRelation[]): RpmRelation[] {
  const byKey = new Map(
    relations.map((relation) => [[relation.name, relation.version, flagsOf(relation)].join('\0'), relation]),
  );
  return [...byKey].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, relation]) => relation);
}

export const nameInRelation = (text: string): string => parseRpmRelation(text)?.name ?? text;

/**
 * Whether a version satisfies a relation. It always does if either has no version, and releases are compared only if
 * both have one.
 */
function allows({ operator, version: bound }: RpmRelation, version: string | undefined): boolean {
  if (!operator || !bound || !version) return true;
  const hasReleases = version.includes('-') && bound.includes('-');
  const compared = (text: string): string => (hasReleases ? text : text.replace(/-.*/, ''));
  const sign = compareRpmVersions(compared(version), compared(bound));
  return operator.includes(sign < 0 ? '<' : sign > 0 ? '>' : '=');
}

interface Provider {
  readonly name: string;
  readonly version: string;
  readonly provides: readonly string[];
}

/** Whether a package, or a name that it provides, meets a relation. */
export function supplies({ name, version, provides }: Provider, need: string): boolean {
  const wanted = parseRpmRelation(need) ?? { name: need };
  const listed = provides.flatMap((text) => (text.startsWith(wanted.name) && parseRpmRelation(text)) || []);
  // The package's own entry in Provides is preferred to `version`, because only that entry always has the epoch.
  const offered: RpmRelation[] = listed.some((one) => one.name === name) ? listed : [{ name, version }, ...listed];
  return offered.some((one) => one.name === wanted.name && allows(wanted, one.version));
}
