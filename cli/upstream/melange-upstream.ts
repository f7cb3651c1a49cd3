// The upstream of a melange file: the tags that its `update.git` or `update.github` describes.
import { compareVersions, parseVersion, type Version } from '../../lib/apk/version';
import type { LocatedString } from '../../lib/diagnostics/place';
import { Budget } from '../../lib/template/budget';
import { toBytes, toText } from '../../lib/template/bytes';
import { replaceMatches } from '../../lib/template/functions/regex';
import { APK_VERSION } from '../../recipes/format/apk-names';
import { compilePattern } from '../../recipes/format/update';
import type { MelangeFile } from '../../recipes/melange/format/file';
import type { MelangeDownload } from './melange-downloads';
import { CannotJudge, type Upstream, type VersionOrder } from './releases';
import { Servers } from './servers';

type Update = NonNullable<MelangeFile['update']>;

const parsed = (version: string): Version => parseVersion(version) as Version;

const ORDER: VersionOrder = {
  isOrdered: (version) => APK_VERSION.test(version),
  isPrerelease: (version) => /_(alpha|beta|pre|rc)/.test(version),
  compare: (a, b) => compareVersions(parsed(a), parsed(b)),
};

/**
 * Spells a version as APK does: `2-14-3` becomes `2.14.3`, and `0.9-rc5` becomes `0.9_rc5`. Some melange files rely on
 * the update tool to do this.
 */
const inApkSpelling = (version: string): string =>
  /^\d+(-\d+){2,}$/.test(version)
    ? version.replaceAll('-', '.')
    : version.replace(/-(alpha|beta|pre|rc)\.?(?=\d*$)/, '_$1');

/** Returns a function that converts a tag to a version, or to undefined if the `update` settings exclude the tag. */
export function tagReader(update: Update): (tag: string) => string | undefined {
  const rules = update.github ?? update.git;
  const valueOf = (text: LocatedString | undefined): string => text?.value ?? '';
  const prefixes = [rules?.['tag-filter-prefix'], update.github?.['tag-filter']].map(valueOf);
  const [prefix, suffix, separator] = [
    valueOf(rules?.['strip-prefix']),
    valueOf(rules?.['strip-suffix']),
    valueOf(update['version-separator']),
  ];
  const ignored = update['ignore-regex-patterns'].map(compilePattern);
  for (const { match } of update['version-transform']) if (match) compilePattern(match);
  const budget = Budget.unlimited();
  return (tag) => {
    if (!prefixes.every((start) => tag.startsWith(start)) || !tag.includes(valueOf(rules?.['tag-filter-contains'])))
      return undefined;
    const start = tag.startsWith(prefix) ? prefix.length : 0;
    const stripped = tag.slice(start, tag.endsWith(suffix) ? tag.length - suffix.length : undefined);
    const dotted = separator ? stripped.replaceAll(separator, '.') : stripped;
    if (ignored.some((pattern) => pattern.matcher(dotted).find())) return undefined;
    const version = update['version-transform'].reduce(
      (version, { match, replace }) =>
        toText(replaceMatches(toBytes(valueOf(match)), toBytes(version), toBytes(valueOf(replace)), budget)),
      dotted,
    );
    return inApkSpelling(prefix ? version : version.replace(/^v(?=\d)/, ''));
  };
}

function addressOf(update: Update, downloads: readonly MelangeDownload[]): string {
  const identifier = update.github?.identifier?.value.trim();
  if (identifier) return `https://github.com/${identifier}`;
  if (update.github) throw new CannotJudge('"update.github" has no "identifier"');
  if (!update.git) {
    const service = (['release-monitor', 'oci', 'version_data'] as const).find((key) => update[key]);
    throw new CannotJudge(
      service ? `tags cannot stand for "update.${service}"` : '"update" has neither "git" nor "github"',
    );
  }
  const checkout = downloads.find(({ kind }) => kind === 'git-checkout');
  if (!checkout) throw new CannotJudge('"update.git" needs a "git-checkout" step');
  if (update.schedule && !checkout.ref?.startsWith('tags/'))
    throw new CannotJudge('it follows a branch on a schedule, and tags cannot stand for that');
  return checkout.url.value;
}

export async function melangeUpstream(
  { update }: MelangeFile,
  downloads: () => readonly MelangeDownload[],
  servers: Servers,
): Promise<Upstream> {
  if (!update) throw new CannotJudge('it has no "update"');
  const reason = update['exclude-reason']?.value.trim().replace(/\s+/g, ' ');
  if (!update.enabled) throw new CannotJudge(`its updates are not enabled${reason ? `: ${reason}` : ''}`);
  const address = addressOf(update, update.github ? [] : downloads());
  const versionOf = tagReader(update);
  const releases = [...(await servers.refs(address))].flatMap(([tag, commit]) => {
    const version = versionOf(tag);
    return version ? { version, tag, commit } : [];
  });
  const notes = [
    update.github &&
      !update.github['use-tag'] &&
      "tags stand for GitHub's releases, so this version may not be released",
    update.manual && 'it is marked for manual updates',
    update.shared && 'its dependents need a new epoch too',
  ].filter((note) => typeof note === 'string');
  return {
    address,
    releases,
    order: ORDER,
    notes,
    takesPrereleases: update['enable-prerelease-tags'],
    isSequential: update['require-sequential'],
  };
}
