// Describes the packages of a tree as index entries, and matches them against RPM dependencies.
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { PackageEntry } from '../../lib/resolver/entry';
import { nameInRelation, type RpmRelation, supplies } from '../../lib/rpm/relations';
import type { RpmRecord } from '../../lib/rpm/repodata';
import { plainRelationsIn } from '../../lib/rpm/rich-relations';
import type { Package } from '../../recipes/expand/package';
import { dependenciesIn, fitsIn, versionIn } from '../../recipes/package-formats';
import { buildsFor } from '../../recipes/plan/buildable';
import type { Relations } from '../relations';

const spelt = ({ name, operator, version }: RpmRelation): string =>
  operator ? `${name} ${operator} ${version}` : name;

/** Whether a package meets a requirement, or a part of it if the requirement is a boolean expression. */
const helpsToMeet = (entry: PackageEntry, need: string): boolean =>
  plainRelationsIn(need).some((plain) => supplies(entry, plain));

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
        entries.find((entry) => entry.name === nameInRelation(need) && supplies(entry, need)) ??
        entries.find((entry) => helpsToMeet(entry, need)),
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
    depends
      .flatMap(plainRelationsIn)
      .map((text) => ({ text, name: nameInRelation(text), isMetBy: (other) => supplies(other, text) })),
  isFoundByScan: () => false,
};
