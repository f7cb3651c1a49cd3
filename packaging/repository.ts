// The steps that the repositories of all formats share.
import { overlay, shallow } from '../compiler/layers';
import { finalCopy } from '../compiler/package';
import type { PackageContext } from '../compiler/package-context';
import type { LocatedString } from '../lib/diagnostics/place';
import type { OpMeta, State } from '../llb/state';
import type { Plan } from '../recipes/plan/plan';

/** A secret is no part of a cache key, so a cached signature would hide a missing or wrong one. */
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

/** The claim of a repository that has a folder of its own, and so can meet another only at its address. */
export const claimOfAddress = (published: LocatedString | undefined): LocatedString[] =>
  published ? [{ ...published, value: `the index at ${published.value}; give each its own "published"` }] : [];
