import type { PackageEntry } from '../resolver/entry';
import { type Constraint, constraintInIndex } from './constraint';
import { POLICIES, type PolicyName } from './policy';
import { type Version, versionInIndex } from './version';

/** An APK in an index. Its checksum is `Q1` and the SHA-1 of the compressed control section, in base64. */
export interface Entry extends PackageEntry {
  readonly installIf?: readonly string[];
}

export const fileNameOf = ({ name, version }: Pick<Entry, 'name' | 'version'>): string => `${name}-${version}.apk`;

export const labelOf = ({ name, version }: Pick<Entry, 'name' | 'version'>): string => `${name}-${version}`;

const words = (list = ''): string[] => list.split(' ').filter(Boolean);

/** Reads a record of `letter:value` lines. */
export function parseRecord(record: string): Entry {
  const fields: Partial<Record<string, string>> = {};
  for (const line of record.split('\n')) if (line[1] === ':') fields[line.charAt(0)] = line.slice(2);
  return {
    name: fields.P ?? '',
    version: fields.V ?? '',
    checksum: fields.C ?? '',
    architecture: fields.A,
    license: fields.L || undefined,
    origin: fields.o || undefined,
    installedSize: Number(fields.I) || undefined,
    depends: words(fields.D),
    provides: words(fields.p),
    installIf: fields.i ? words(fields.i) : undefined,
    priority: Number(fields.k) || undefined,
  };
}

/** Writes a line for each field that has a value. */
export function formatRecord(fields: Readonly<Record<string, string | number | undefined>>): string {
  return Object.entries(fields)
    .map(([letter, value]) => (value === undefined ? '' : `${letter}:${value}\n`))
    .join('');
}

/** Whether a package, or a name that it provides, matches a constraint. */
export function supplies(
  entry: Pick<Entry, 'name' | 'version' | 'provides'>,
  constraint: Constraint,
  policy: PolicyName = 'apk',
): boolean {
  const meets = (provision: { version?: Version } | undefined): boolean => {
    if (!constraint.version) return true;
    const packageVersion = versionInIndex(entry.version);
    return POLICIES[policy].meets(
      { version: provision ? provision.version : packageVersion, packageVersion },
      constraint,
    );
  };
  if (entry.name === constraint.name) return meets(undefined);
  const provisions = entry.provides.filter((word) => word.startsWith(constraint.name)).map(constraintInIndex);
  return provisions.some((provision) => provision?.name === constraint.name && meets(provision));
}

/** The dependencies of a package that none of these packages meets. */
export function unmetDependencies(
  { depends }: Pick<Entry, 'depends'>,
  present: readonly Entry[],
  policy?: PolicyName,
): Constraint[] {
  return depends
    .flatMap((word) => constraintInIndex(word) ?? [])
    .filter((constraint) => !constraint.isConflict && !present.some((entry) => supplies(entry, constraint, policy)));
}

/** Whether a package provides the `apk` command. */
export const hasApk = ({ name, provides }: Entry): boolean =>
  name === 'apk-tools' || provides.some((word) => /^(apk-tools|cmd:apk)(=|$)/.test(word));
