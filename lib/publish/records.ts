// The packages that a repository's index lists, in a form that is the same for every format.
import { addTo, groupBy } from '../io/groups';
import type { PackageEntry } from '../resolver/entry';

/** One package file, as an index lists it. */
export interface IndexRecord {
  readonly entry: PackageEntry;
  /** The path of the file, from the root of the repository. */
  readonly path: string;
  /**
   * The record as it is written in each file of the index. A published record is carried over in this form, so it keeps
   * the fields that pkgsmith does not know.
   */
  readonly texts: readonly string[];
}

/** One dependency of a package. */
export interface Need {
  readonly text: string;
  /** A package that meets the dependency has one of these among its `namesOf`. */
  readonly names: readonly string[];
  readonly isMetBy: (other: PackageEntry) => boolean;
}

/** The rules by which the packages of one format are ordered, and meet each other's dependencies. */
export interface RecordRules {
  /** The architecture of a package that serves every architecture. */
  readonly noarch: string;
  readonly compareVersions: (a: string, b: string) => number;
  readonly needsOf: (entry: PackageEntry) => Need[];
  /** The package's own name, and the names that it provides. */
  readonly namesOf: (entry: PackageEntry) => string[];
}

export const labelOf = ({ name, version }: Pick<PackageEntry, 'name' | 'version'>): string => `${name} ${version}`;

/** The records that a client of one architecture can install. */
export const visibleTo = (architecture: string, records: readonly IndexRecord[], rules: RecordRules): IndexRecord[] =>
  records.filter(({ entry }) => [architecture, rules.noarch, undefined].includes(entry.architecture));

/** The newest `count` releases of each name. */
export function newestOf(records: readonly IndexRecord[], rules: RecordRules, count = 1): IndexRecord[] {
  return [...groupBy(records, ({ entry }) => entry.name).values()].flatMap((releases) =>
    releases.sort((a, b) => rules.compareVersions(b.entry.version, a.entry.version)).slice(0, count),
  );
}

/** Makes a function that finds the records which meet a dependency. */
export function providersAmong(records: readonly IndexRecord[], rules: RecordRules): (need: Need) => IndexRecord[] {
  const byName = new Map<string, IndexRecord[]>();
  for (const record of records) for (const name of new Set(rules.namesOf(record.entry))) addTo(byName, name, record);
  const known = new Map<string, IndexRecord[]>();
  return ({ text, names, isMetBy }) => {
    const found =
      known.get(text) ?? names.flatMap((name) => byName.get(name) ?? []).filter(({ entry }) => isMetBy(entry));
    known.set(text, found);
    return found;
  };
}

/**
 * Makes a function that finds a record's dependency which the repository meets only for other architectures. A noarch
 * package has such a dependency when the build that made it was not for every architecture.
 */
export function needsMetElsewhere(
  architecture: string,
  records: readonly IndexRecord[],
  rules: RecordRules,
): (record: IndexRecord) => Need | undefined {
  const visible = visibleTo(architecture, records, rules);
  if (visible.length === records.length) return () => undefined;
  const [here, anywhere] = [providersAmong(visible, rules), providersAmong(records, rules)];
  return ({ entry }) =>
    entry.architecture === rules.noarch
      ? rules.needsOf(entry).find((need) => here(need).length === 0 && anywhere(need).length > 0)
      : undefined;
}
