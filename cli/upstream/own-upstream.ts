// The upstream of a pkg.yaml: the tags or the page that its `update` names, or else the tags of its git source.
import type { RE2JS } from 're2js';
import { allSteps, type Package } from '../../recipes/expand/package';
import type { GitSource } from '../../recipes/format/source';
import { compilePattern } from '../../recipes/format/update';
import { compareVersions, mayBePrerelease, parseVersion, type Version } from '../../recipes/format/version-order';
import { CannotJudge, type Release, type Upstream, type VersionOrder } from './releases';
import { type Refs, Servers } from './servers';

const parsed = (version: string): Version => parseVersion(version) as Version;

const ORDER: VersionOrder = {
  isOrdered: (version) => parseVersion(version) !== undefined,
  isPrerelease: (version) => mayBePrerelease(parsed(version)),
  compare: (a, b) => compareVersions(parsed(a), parsed(b)),
};

export const gitSourcesOf = (pkg: Package): GitSource[] =>
  allSteps(pkg).flatMap(({ sources }) => sources.flatMap((source) => (source.kind === 'git' ? source : [])));

/** The first group of each match, or the whole match if the pattern has no group. */
function versionsIn(text: string, pattern: RE2JS): string[] {
  const versions: string[] = [];
  for (const matcher = pattern.matcher(text); matcher.find();)
    versions.push(matcher.group(Math.min(1, pattern.groupCount())) ?? '');
  return versions;
}

/**
 * Learns the prefix, suffix and separator of a project's tags from the tag of `version`, and returns a function that
 * extracts the version from any tag of that form. If `commit` is given, the tag must point to it. The result is
 * undefined if there is no such tag.
 */
export function formOfTags(
  tags: Refs,
  version: string,
  commit?: string,
): ((tag: string) => string | undefined) | undefined {
  const forms = [...tags]
    .filter(([, hash]) => hash === (commit ?? hash))
    .flatMap(([tag]) =>
      ['.', '_', '-'].flatMap((separator) => {
        const spelt = version.replaceAll('.', separator);
        const start = tag.lastIndexOf(spelt);
        const [prefix, suffix] = [tag.slice(0, start), tag.slice(start + spelt.length)];
        return start < 0 || /\d[._]?$/.test(prefix) || /^[._-]?\d/.test(suffix) ? [] : { prefix, suffix, separator };
      }),
    );
  const [form] = forms.sort((a, b) => a.suffix.length - b.suffix.length || a.prefix.length - b.prefix.length);
  if (!form) return undefined;
  const { prefix, suffix, separator } = form;
  return (tag) =>
    tag.startsWith(prefix) && tag.endsWith(suffix)
      ? tag.slice(prefix.length, tag.length - suffix.length).replaceAll(separator, '.')
      : undefined;
}

/**
 * Converts git tags to releases. The version is extracted by the recipe's `update.tag` pattern, or else by the form of
 * the current version's tag. Failing both, it is the tag itself without a leading `v`.
 */
export function releasesOfTags(pkg: Package, current: string, url: string, tags: Refs): Release[] {
  const written = pkg.recipe.update?.tag;
  const pattern = written && compilePattern(written);
  const commit = gitSourcesOf(pkg).find((source) => source.url.value === url)?.commit?.value;
  const versionOf = pattern
    ? (tag: string): string | undefined => versionsIn(tag, pattern)[0]?.replace(/(?<=\d)_(?=\d)/g, '.')
    : (formOfTags(tags, current, commit) ??
      formOfTags(tags, current) ??
      ((tag: string): string => tag.replace(/^v(?=\d)/, '')));
  return [...tags].flatMap(([tag, hash]) => {
    const version = versionOf(tag);
    return version ? { version, tag, commit: hash } : [];
  });
}

export async function ownUpstream(pkg: Package, current: string, servers: Servers): Promise<Upstream> {
  const { git, page, match, ignore = [] } = pkg.recipe.update ?? {};
  const address = (page ?? git ?? gitSourcesOf(pkg)[0]?.url)?.value;
  if (!address) throw new CannotJudge('it has no "update" and no git source');
  const ignored = ignore.map(compilePattern);
  const all: Release[] = match
    ? versionsIn(await servers.page(address), compilePattern(match)).map((version) => ({ version }))
    : releasesOfTags(pkg, current, address, await servers.refs(address));
  const releases = all.filter(({ version }) => !ignored.some((pattern) => pattern.matcher(version).find()));
  return { address, releases, order: ORDER, notes: [] };
}
