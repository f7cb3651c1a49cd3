// Turns interpreters into RPM dependencies. A dependency names the path of the command, because package names differ
// between RPM distributions.
import type { RpmRelation } from '../../../lib/rpm/relations';
import { type InterpreterNeed, isVersionedBySeries, nextSeries } from '../interpreter-needs';

/**
 * The virtual names that carry an interpreter's version. A range on the package name would not be portable, because the
 * package's epoch differs between distributions.
 */
const VERSIONED_NAMES = new Map(Object.entries({ node: 'nodejs(engine)', perl: 'perl(:VERSION)' }));

const rangeOf = (name: string, series: string): RpmRelation[] => [
  { name, operator: '>=', version: series },
  { name, operator: '<', version: nextSeries(series) },
];

/**
 * The path by which an RPM requires an interpreter. The build's root may have a command in /bin, while RPM file lists
 * have it only in /usr/bin. The shells are provided under both paths.
 */
function pathOf({ command, supply, treeVersion }: InterpreterNeed): string {
  if (treeVersion && supply) return `/${supply.path}`;
  if (command === 'sh') return '/bin/sh';
  if (command === 'bash' && supply?.path === 'bin/bash') return '/bin/bash';
  return `/${supply?.path.replace(/^s?bin\//, 'usr/$&') ?? `usr/bin/${command}`}`;
}

export function interpreterRelations(need: InterpreterNeed): RpmRelation[] {
  const { command, supply, series, treeVersion } = need;
  if (supply?.relation === 'family') return [{ name: supply.package, operator: '=', version: treeVersion }];
  const file = { name: pathOf(need) };
  if (!series) return [file];
  if (supply && treeVersion) return [file, ...(isVersionedBySeries(need) ? rangeOf(supply.package, series) : [])];
  const versioned = VERSIONED_NAMES.get(command);
  return versioned ? [file, ...rangeOf(versioned, series)] : [{ name: 'python(abi)', operator: '=', version: series }];
}
