// Checks that some package meets each requirement, without choosing a set of packages. So conflicts are not noticed.
import { decompressed } from '../../../lib/io/decompress';
import { addTo } from '../../../lib/io/groups';
import { type IndexRecord, labelOf, type Need, providersAmong } from '../../../lib/publish/records';
import { streamPrimary } from '../../../lib/rpm/read-repodata';
import { nameInRelation } from '../../../lib/rpm/relations';
import type { InstallableSpec } from '../../../packaging/contract/publishing';
import { RECORD_RULES } from '../../../roots/published-records';

/** A package that cannot be installed. The chain has the packages that lead to a need, and then that need. */
export interface Failure {
  readonly record: IndexRecord;
  readonly chain: readonly string[];
  readonly cause: string;
}

/**
 * Finds the needs that a package of `rpm.repositories` meets. A package is passed over if the tree has a newer one of its
 * name, because clients take that.
 */
async function metByUpstream(
  { upstream, fresh, format }: InstallableSpec,
  needs: readonly Need[],
  newest: readonly IndexRecord[],
): Promise<Set<string>> {
  const [met, byName, rules] = [new Set<string>(), new Map<string, Need[]>(), RECORD_RULES[format]];
  for (const need of needs) addTo(byName, need.names[0] ?? '', need);
  const ownVersions = new Map(newest.map(({ entry }) => [entry.name, entry.version]));
  for (const { path } of upstream)
    await streamPrimary(decompressed(path), (rpm) => {
      const own = ownVersions.get(rpm.name);
      if (![fresh[0]?.architecture, rules.noarch].includes(rpm.architecture)) return;
      if (own !== undefined && rules.compareVersions(rpm.version, own) < 0) return;
      for (const name of [rpm.name, ...rpm.provides.map(nameInRelation)])
        for (const need of byName.get(name) ?? [])
          if (!met.has(need.text) && need.isMetBy({ ...rpm, checksum: '' })) met.add(need.text);
    }).catch(({ message }: Error) => {
      throw new Error(`cannot use a primary index of "rpm.repositories": ${message}`);
    });
  return met;
}

/** Whether the primary indexes cannot tell if a requirement is met, as for most files and for a boolean expression. */
const isBeyondPrimary = (text: string): boolean => /^\(|^\/(?!etc\/|.*bin\/)/.test(text);

/** Returns the packages with an unmet requirement, and the requirements that are taken to be met without a check. */
export async function checkRequirements(
  spec: InstallableSpec,
  newest: readonly IndexRecord[],
  all: readonly IndexRecord[],
): Promise<{ failures: Failure[]; unchecked: string[] }> {
  const rules = RECORD_RULES[spec.format];
  const [inNewest, inAll] = [providersAmong(newest, rules), providersAmong(all, rules)];
  const needs = new Map<string, Need>();
  const dependents = new Map<string, IndexRecord[]>();
  for (const record of newest)
    for (const need of rules.needsOf(record.entry)) {
      needs.set(need.text, need);
      addTo(dependents, need.text, record);
    }
  const met = await metByUpstream(spec, [...needs.values()], newest);
  const open = [...needs.values()].filter(({ text }) => !met.has(text));
  const missing = open.filter((need) => inNewest(need).length === 0);
  const ownNames = new Set(all.map(({ entry }) => entry.name));
  const isUnchecked = (need: Need): boolean =>
    inAll(need).length === 0 &&
    (spec.isSystemUnknown ? !need.names.some((name) => ownNames.has(name)) : isBeyondPrimary(need.text));

  const failures = new Map<IndexRecord, Failure>();
  const fail = ({ text }: Need, chain: readonly string[], cause: string): void => {
    for (const record of dependents.get(text) ?? [])
      if (!failures.has(record)) failures.set(record, { record, chain: [labelOf(record.entry), ...chain], cause });
  };
  const unmet = new Map<IndexRecord, string[]>();
  for (const { text } of missing.filter((need) => !isUnchecked(need)))
    for (const record of dependents.get(text) ?? []) addTo(unmet, record, text);
  for (const [record, texts] of unmet) {
    const chain = [labelOf(record.entry), ...texts.slice(0, 1)];
    failures.set(record, { record, chain, cause: `no repository has ${texts.join(', ')}` });
  }
  const meeting = new Map<IndexRecord, Need[]>();
  for (const need of open) for (const provider of inNewest(need)) addTo(meeting, provider, need);
  // Dependents are added to the map during the loop, which then visits them too.
  for (const { record, chain, cause } of failures.values())
    for (const need of meeting.get(record) ?? [])
      if (inNewest(need).every((provider) => failures.has(provider))) fail(need, chain, cause);
  return {
    failures: [...failures.values()],
    unchecked: missing
      .filter(isUnchecked)
      .map(({ text }) => text)
      .sort(),
  };
}
