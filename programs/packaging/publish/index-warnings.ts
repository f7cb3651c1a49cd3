// Finds the ways in which a new index may surprise its publisher or its clients.
import { readFileSync } from 'node:fs';
import { parseParagraph } from '../../../lib/deb/control';
import { breaksBetween } from '../../../lib/publish/breaks';
import { UNLISTED_FILE } from '../../../lib/publish/file-lists';
import { type HistoryEntry, readEntry } from '../../../lib/publish/history';
import { type IndexRecord, labelOf, needsMetElsewhere, newestOf, visibleTo } from '../../../lib/publish/records';
import { withdrawnAmong } from '../../../lib/publish/withdrawn';
import type { IndexSpec } from '../../../packaging/contract/publishing';
import type { PackagingWarning } from '../../../packaging/contract/specs';
import { RECORD_RULES } from '../../../roots/published-records';
import { placesIn } from './fresh-records';

const MOST_NAMES_SHOWN = 5;

export interface IndexChange {
  readonly before: readonly IndexRecord[];
  readonly after: readonly IndexRecord[];
  readonly architectures: readonly string[];
  /** The paths that earlier builds have taken out of the index on purpose. */
  readonly unlistedBefore: readonly string[];
}

const pathsOf = (records: readonly IndexRecord[]): Set<string> => new Set(records.map(({ path }) => path));

function lostReleases(spec: IndexSpec, change: IndexChange, entries: readonly HistoryEntry[]): PackagingWarning[] {
  const [known, listed] = [new Set([...pathsOf(change.before), ...change.unlistedBefore]), pathsOf(change.after)];
  const [isWithdrawn, placeOf, rules] = [withdrawnAmong(spec.withdrawn), placesIn(spec), RECORD_RULES[spec.format]];
  const isPastKeeping = ({ name, version }: HistoryEntry['releases'][number]): boolean =>
    spec.keepReleases !== undefined &&
    change.before.some(({ entry }) => entry.name === name && rules.compareVersions(entry.version, version) > 0);
  return entries
    .flatMap(({ releases }) => releases)
    .filter((release) => !known.has(release.path) && !isWithdrawn(release) && !isPastKeeping(release))
    .map((release) => {
      const advice = listed.has(release.path)
        ? 'this build lists it again'
        : 'to list it again, build and publish the commit that has it';
      const message = `${labelOf(release)} is lost: ${release.path} was published, and the index does not list it, because another publisher has overwritten the index or a copy has stopped half way; ${advice}`;
      return { code: 'LostRelease', message, place: placeOf(release.name) };
    });
}

function brokenPackages(spec: IndexSpec, { before, after, architectures }: IndexChange): PackagingWarning[] {
  const [placeOf, rules] = [placesIn(spec), RECORD_RULES[spec.format]];
  return (before.length > 0 ? architectures : [])
    .flatMap((one) =>
      breaksBetween(visibleTo(one, before, rules), visibleTo(one, after, rules), rules, (name) => placeOf(name) > 0),
    )
    .map(({ name, message }) => ({ code: 'Repository', message, place: placeOf(name) }));
}

/** Warns of new releases that clients will pass over, because the index has a newer release. */
function olderReleases(spec: IndexSpec, { before, after, architectures }: IndexChange): PackagingWarning[] {
  const [published, placeOf, rules] = [pathsOf(before), placesIn(spec), RECORD_RULES[spec.format]];
  return (before.length > 0 ? architectures : []).flatMap((architecture) => {
    const visible = visibleTo(architecture, after, rules);
    const newestByName = new Map(newestOf(visible, rules).map((record) => [record.entry.name, record]));
    return visible.flatMap(({ entry, path }) => {
      const newest = published.has(path) ? undefined : newestByName.get(entry.name)?.entry;
      if (!newest || rules.compareVersions(newest.version, entry.version) <= 0) return [];
      const message = `the new ${labelOf(entry)} is older than the published ${newest.version}, so no client will upgrade to it`;
      return { code: 'Repository', message, place: placeOf(entry.name) };
    });
  });
}

/** Warns where a build for some architectures changes a shared index to the harm of another architecture. */
function neglectedArchitectures(spec: IndexSpec, { before, after, architectures }: IndexChange): PackagingWarning[] {
  const [placeOf, rules] = [placesIn(spec), RECORD_RULES[spec.format]];
  const namesIn = (records: readonly IndexRecord[]): Set<string> => new Set(records.map(({ entry }) => entry.name));
  const others = architectures.filter((one) => !spec.fresh.some(({ architecture }) => architecture === one));
  return others.flatMap((architecture) => {
    const warningOf = (name: string, fault: string): PackagingWarning => ({
      code: 'Repository',
      message: `${fault}; build for ${architecture} too`,
      place: placeOf(name),
    });
    const visible = visibleTo(architecture, after, rules);
    const [here, anywhere] = [namesIn(visible), namesIn(after)];
    const gone = [...namesIn(visibleTo(architecture, before, rules))].filter(
      (name) => !here.has(name) && anywhere.has(name),
    );
    const needMetElsewhere = needsMetElsewhere(architecture, after, rules);
    return [
      ...gone.map((name) => warningOf(name, `${architecture} is left without a release of ${name}`)),
      ...newestOf(visible, rules).flatMap((record) => {
        const need = needMetElsewhere(record);
        const fault = need && `${labelOf(record.entry)} needs ${need.text}, which ${architecture} does not have`;
        return fault ? warningOf(record.entry.name, fault) : [];
      }),
    ];
  });
}

function droppedFiles({ folder }: IndexSpec, { before, after }: IndexChange): PackagingWarning[] {
  const listed = pathsOf(after);
  const dropped = before.map(({ path }) => path).filter((path) => !listed.has(path));
  if (dropped.length === 0) return [];
  const more = dropped.length > MOST_NAMES_SHOWN ? ` and ${dropped.length - MOST_NAMES_SHOWN} more` : '';
  const message = `the index no longer lists ${dropped.slice(0, MOST_NAMES_SHOWN).join(', ')}${more}; ${folder}/${UNLISTED_FILE} names the files that can be deleted once clients have the new index`;
  return [{ code: 'Unlisted', message, place: 0 }];
}

function changedIdentity({ suite, earlier }: IndexSpec): PackagingWarning[] {
  if (!suite || earlier?.release === undefined) return [];
  const before = parseParagraph(earlier.release);
  return (['origin', 'label'] as const)
    .filter((key) => suite[key] !== undefined && suite[key] !== before.get(key))
    .map((key) => ({
      code: 'Repository',
      message: `the ${key} of the suite changes from "${before.get(key) ?? ''}" to "${suite[key]}", so apt stops updating from it until its user runs \`apt-get update --allow-releaseinfo-change\``,
      place: 0,
    }));
}

function repeatedFileTime({ history }: IndexSpec, entries: readonly HistoryEntry[]): PackagingWarning[] {
  if (history?.fileTime === undefined || !entries.some(({ fileTime }) => fileTime === history.fileTime)) return [];
  const message = `the build argument SOURCE_DATE_EPOCH gives the new index the time of an earlier one, so rsync and clients may take it for unchanged; move the value to "sourceDateEpoch" in the Pkgfile, or copy the output without its times`;
  return [{ code: 'Repository', message, place: 0 }];
}

export function warningsOfIndex(spec: IndexSpec, change: IndexChange): PackagingWarning[] {
  const entries = (spec.history?.entries ?? []).map((path) => readEntry(readFileSync(path, 'utf8')));
  const all = [
    ...repeatedFileTime(spec, entries),
    ...changedIdentity(spec),
    ...droppedFiles(spec, change),
    ...lostReleases(spec, change, entries),
    ...brokenPackages(spec, change),
    ...olderReleases(spec, change),
    ...neglectedArchitectures(spec, change),
  ];
  return [...new Map(all.map((warning) => [warning.message, warning])).values()];
}
