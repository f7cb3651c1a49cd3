// Describes the packages of a tree as index entries, and matches them against RPM dependencies.
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { PackageEntry } from '../../lib/resolver/entry';
import { parseRpmRelation, type RpmRelation } from '../../lib/rpm/relations';
import type { RpmRecord } from '../../lib/rpm/repodata';
import { compareRpmVersions } from '../../lib/rpm/version';
import type { Package } from '../../recipes/expand/package';
import { dependenciesIn, fitsIn, versionIn } from '../../recipes/package-formats';
import { buildsFor } from '../../recipes/plan/buildable';
import type { Relations } from '../relations';

const nameIn = (relation: string): string => parseRpmRelation(relation)?.name ?? relation;
const spelt = ({ name, operator, version }: RpmRelation): string =>
  operator ? `${name} ${operator} ${version}` : name;

/**
 * Whether a version satisfies a relation. It always does if either has no version, and releases are compared only if
 * both have one.
 */
function allows({ operator, version: bound }: RpmRelation, version: string | undefined): boolean {
  if (!operator || !bound || !version) return true;
  const hasReleases = version.includes('-') && bound.includes('-');
  const epochOf = (text: string): number => Number(/^(\d+):/.exec(text)?.[1] ?? 0);
  const rest = (text: string): string => text.replace(hasReleases ? /^\d+:/ : /^\d+:|-.*/g, '');
  const sign = epochOf(version) - epochOf(bound) || compareRpmVersions(rest(version), rest(bound));
  return operator.includes(sign < 0 ? '<' : sign > 0 ? '>' : '=');
}

function supplies({ name, version, provides }: PackageEntry, need: string): boolean {
  const wanted = parseRpmRelation(need) ?? { name: need };
  const offered: RpmRelation[] = [{ name, version }, ...provides.flatMap((text) => parseRpmRelation(text) ?? [])];
  return offered.some((one) => one.name === wanted.name && allows(wanted, one.version));
}

const declaredEntry = (pkg: Package): PackageEntry => ({
  name: pkg.name,
  version: versionIn('rpm', pkg),
  checksum: '',
  depends: dependenciesIn('rpm', pkg),
  provides: pkg.recipe.rpm?.provides.map(({ value }) => value) ?? [],
});

export const rpmRelations: Relations = {
  suppliersIn({ ownPackages }) {
    const entries = [...ownPackages.values()]
      .filter((pkg) => fitsIn('rpm', pkg) && new Diagnostics().attempt(() => buildsFor(pkg)))
      .map(declaredEntry);
    return {
      versions: new Map(entries.map(({ name, version }) => [name, version])),
      find: (need) =>
        entries.find((entry) => entry.name === nameIn(need) && supplies(entry, need)) ??
        entries.find((entry) => supplies(entry, need)),
    };
  },
  declaredEntry,
  packedEntry: {
    file: 'record',
    read(json) {
      const { name, version, requires, provides, files } = json as RpmRecord;
      const commands = files.map(({ path }) => path).filter((path) => path.includes('bin/'));
      return {
        name,
        version,
        checksum: '',
        depends: requires.map(spelt),
        provides: [...provides.map(spelt), ...commands],
      };
    },
  },
  needsOf: ({ depends }) =>
    depends.map((text) => ({ text, name: nameIn(text), isMetBy: (other) => supplies(other, text) })),
  isFoundByScan: () => false,
};
