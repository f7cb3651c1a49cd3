// Checks that the newest release of every package installs with the newest of the others.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toJson } from '../../../lib/io/files';
import { describeLostNeed } from '../../../lib/publish/breaks';
import { type IndexRecord, labelOf, newestOf, providersAmong, visibleTo } from '../../../lib/publish/records';
import { withRequiredFiles } from '../../../lib/publish/rpm';
import { withdrawnAmong } from '../../../lib/publish/withdrawn';
import { FAULTS_FILE, type InstallableSpec } from '../../../packaging/contract/publishing';
import { readPublishedRecords, RECORD_RULES } from '../../../roots/published-records';
import { logAndSaveWarnings } from '../../warnings';
import { joinRecords, placesIn, readFreshRecords } from './fresh-records';
import { checkRequirements, type Failure } from './requirements';
import { resolveApks, resolveDebs } from './resolving';

const MOST_NEEDS_SHOWN = 10;

/** The records of the published and the new packages, with the withdrawn ones. */
async function readAllRecords(spec: InstallableSpec): Promise<IndexRecord[]> {
  const { published, format } = spec;
  const fresh = readFreshRecords(spec).records;
  if (!published || format !== 'rpm') return joinRecords(published ? await readPublishedRecords(published) : [], fresh);
  // The large list of an RPM repository's files is read only if a package requires a file that the primary index may lack.
  const records = joinRecords(
    await readPublishedRecords({ ...published, indexes: published.indexes.slice(0, 1) }),
    fresh,
  );
  const needsFileLists = records.some(({ entry }) => entry.depends.some((text) => /^\/(?!.*bin\/)/.test(text)));
  if (!needsFileLists) return records;
  return withRequiredFiles(joinRecords(await readPublishedRecords(published), fresh));
}

export async function installable(spec: InstallableSpec, out: string): Promise<void> {
  const [rules, architecture] = [RECORD_RULES[spec.format], spec.fresh[0]?.architecture ?? ''];
  const all = visibleTo(architecture, await readAllRecords(spec), rules);
  const isWithdrawn = withdrawnAmong(spec.withdrawn);
  const newest = newestOf(
    all.filter(({ entry }) => !isWithdrawn(entry)),
    rules,
  );
  const { failures, unchecked = [] }: { failures: Failure[]; unchecked?: string[] } =
    spec.format === 'rpm' || spec.isSystemUnknown
      ? await checkRequirements(spec, newest, all)
      : { failures: await (spec.format === 'apk' ? resolveApks : resolveDebs)(spec, newest) };

  const [inAll, inNewest, placeOf] = [providersAmong(all, rules), providersAmong(newest, rules), placesIn(spec)];
  const byLabel = new Map(newest.map((record) => [labelOf(record.entry), record]));
  /**
   * Explains a failure. If only an older or a withdrawn release meets the unmet need, the message names that release in
   * place of the resolver's reason.
   */
  const causeOf = ({ record, chain, cause }: Failure): string => {
    const dependent = byLabel.get(chain.at(-2)?.replace(/[-=](?=\d[^-]*-r\d+$)/, ' ') ?? '') ?? record;
    const need = rules.needsOf(dependent.entry).find(({ text }) => text === chain.at(-1));
    const [former] = need && inNewest(need).length === 0 ? newestOf(inAll(need), rules) : [];
    const { name } = dependent.entry;
    return need && former ? describeLostNeed(need, former, newest, placeOf(name) > 0 ? undefined : name) : cause;
  };
  const faults = failures
    .toSorted((a, b) => a.chain.length - b.chain.length)
    .map((failure) => ({
      message: `cannot install ${labelOf(failure.record.entry)} (${failure.chain.join(' -> ')}): ${causeOf(failure)}`,
      place: placeOf(failure.record.entry.name),
    }));
  for (const { message } of faults) console.error(message);
  if (faults.length > 0) writeFileSync(join(out, FAULTS_FILE), toJson(faults));
  console.error(`${newest.length - faults.length} of ${newest.length} packages can be installed`);

  const more = unchecked.length > MOST_NEEDS_SHOWN ? ` and ${unchecked.length - MOST_NEEDS_SHOWN} more` : '';
  const why = spec.isSystemUnknown
    ? `the Pkgfile names no "repositories" under "${spec.format}"`
    : 'a primary index lists only the files in /etc and in folders named bin';
  const message = `the system is taken to have ${unchecked.slice(0, MOST_NEEDS_SHOWN).join(', ')}${more}, because ${why}`;
  logAndSaveWarnings(out, unchecked.length > 0 ? [{ code: 'Repository', message, place: 0 }] : []);
}
