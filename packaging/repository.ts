// The steps that the repositories of all formats share.
import { overlay, shallow } from '../compiler/layers';
import { finalCopy } from '../compiler/package';
import type { PackageContext } from '../compiler/package-context';
import type { LocatedString } from '../lib/diagnostics/place';
import type { OpMeta, State } from '../llb/state';
import type { Plan } from '../recipes/plan/plan';

/**
 * The metadata of a step that indexes or signs. A signing step is never cached: secrets are not part of the cache key,
 * so a cached signature would hide a missing or wrong secret.
 */
export function signingMeta(
  { publicKey, targets: [root] }: Plan,
  detail: string,
  { progress }: PackageContext,
): OpMeta {
  return {
    ...progress.work(publicKey ? 'sign' : 'index', detail, publicKey?.at ?? root.at),
    ignoreCache: publicKey !== undefined,
  };
}

/** Lays the parts of a repository over each other. */
export function repositoryState(layers: readonly State[], { pkg, options, progress }: PackageContext): State {
  const meta = progress.plumbing('repository', 'files', pkg.at);
  const whole = shallow(overlay(layers, options, meta), meta);
  return options.sourceDateEpoch === undefined ? whole : finalCopy(whole, '/', '/', options, meta);
}

/**
 * The result of `claimsOf` for a format that gives each repository its own output folder. Two such repositories can
 * clash only by having the same `published` address.
 */
export const claimOfAddress = (published: LocatedString | undefined): LocatedString[] =>
  published ? [{ ...published, value: `the index at ${published.value}; give each its own "published"` }] : [];
