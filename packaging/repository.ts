// The steps that bring new packages into a repository, in every format.
import { type Built, built } from '../compiler/follow-ups';
import type { Mounter } from '../compiler/helper';
import { inBatches, overlay, shallow } from '../compiler/layers';
import type { CompileOptions } from '../compiler/options';
import { finalCopy } from '../compiler/package';
import { contextOf, type PackageContext } from '../compiler/package-context';
import type { CompiledStages } from '../compiler/stages';
import type { Diagnostic } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import type { OpMeta, State } from '../llb/state';
import { mainOf, type Package } from '../recipes/expand/package';
import type { Plan, PublicKey } from '../recipes/plan/plan';
import { remoteMounter } from '../roots/download';
import type { KeysSpec } from './contract/publishing';
import type { Specs } from './contract/specs';
import type { PackageFormat, Packed, Shipment } from './format';
import { explainedByExitCode } from './declarations';
import { packagingStep } from './step';

/** The first key, unless the repository has none or is left for `pkgsmith sign`. */
export const signsWith = ({ publicKeys }: Plan, { leavesUnsigned }: CompileOptions): PublicKey | undefined =>
  leavesUnsigned ? undefined : publicKeys?.[0];

export const mountKeys = (format: PackageFormat, { publicKeys = [] }: Plan, mount: Mounter): KeysSpec => ({
  publicKeys: publicKeys.map(({ name, pem }) => ({ name, pem })),
  secret: mount.secret(format.signingSecret),
  passphrase: mount.secret(format.passphraseSecret),
});

/**
 * The metadata of a step that indexes or signs. A signing step is never cached: secrets are not part of the cache key,
 * so a cached signature would hide a missing or wrong secret.
 */
export function signingMeta(plan: Plan, detail: string, { progress, options, pkg }: PackageContext): OpMeta {
  const key = signsWith(plan, options);
  return { ...progress.work(key ? 'sign' : 'index', detail, key?.at ?? pkg.at), ignoreCache: key !== undefined };
}

/** Gathers the outputs of the steps that have each joined one batch of packages. */
export function shipmentOf(
  batches: readonly { readonly files: State; readonly records: State }[],
  { pkg, options, progress }: PackageContext,
): Shipment {
  const meta = progress.plumbing('repository', 'records', pkg.at);
  const records = batches.map((batch) => batch.records);
  return { files: batches.map(({ files }) => files), records: shallow(overlay(records, options, meta), meta) };
}

function otherBytesFault(pkg: Package, location: string): Diagnostic {
  const { recipe } = mainOf(pkg);
  const ofEpoch = `${location} is published with other bytes; a file's name has no epoch, so raise the release together with the epoch`;
  const message = pkg.recipe.epoch
    ? ofEpoch
    : `${location} is published with other bytes, although this index does not list it; another suite, another publisher or an interrupted copy has put it there. Raise the release of ${mainOf(pkg).name}, or delete that file if no client has had it`;
  return { code: 'AlreadyPublished', message, at: recipe.given.get('release') ?? recipe.version?.at };
}

/** The steps that fail if a new file would replace a published one with other bytes. Their outputs are empty. */
function comparisons(format: PackageFormat, plan: Plan, files: State, context: PackageContext): Built[] {
  const { options, progress, pkg: first } = context;
  const occupied = plan.packaged.flatMap((pkg) => {
    const location = plan.survey?.occupied?.get(pkg);
    return location === undefined ? [] : { pkg, location, isLive: true };
  });
  return inBatches(occupied).map((batch) => {
    const describe = (mount: Mounter): Specs['compareWithPublished'] => {
      const [folder, pathOf] = [mount.read(files, false), remoteMounter(batch, options, mount)];
      return {
        format: format.name,
        files: batch.map((one) => ({
          fresh: `${folder}/${format.pathOf(one.pkg)}`,
          published: pathOf(one),
          shownAs: one.location,
        })),
        leavesUnsigned: options.leavesUnsigned,
      };
    };
    const meta = progress.work('repository', 'compare with the published files', first.at);
    const { out } = packagingStep('compareWithPublished', describe, meta, context);
    const faults = batch.map(({ pkg, location }) => otherBytesFault(pkg, location));
    return built(out, [{ explained: explainedByExitCode(out, faults) }]);
  });
}

/** The files of a repository's new packages, with their records. The index is not yet among the files. */
export type NewPackages = Built & Pick<Shipment, 'records'>;

export function newPackages(
  format: PackageFormat,
  plan: Plan,
  packed: readonly Packed[],
  compiled: CompiledStages,
): NewPackages {
  const context = contextOf(plan.targets[0], compiled.options, plan.name);
  const { options, progress, pkg } = context;
  const meta = progress.plumbing('repository', 'files', pkg.at);
  const { files, records } = format.ship(plan, packed, compiled);
  const whole = shallow(overlay(files, options, meta), meta);
  const checks = comparisons(format, plan, whole, context);
  const dated = whole && options.sourceDateEpoch !== undefined ? finalCopy(whole, '/', '/', options, meta) : whole;
  const checked = shallow(overlay([dated, ...checks.map(({ state }) => state)], options, meta), meta);
  return { ...built(checked, [...packed, ...checks]), records };
}

/**
 * The result of `claimsOf` for a format that gives each repository its own output folder. Two such repositories can
 * clash only by having the same `published` address.
 */
export const claimOfAddress = (published: LocatedString | undefined): LocatedString[] =>
  published ? [{ ...published, value: `the index at ${published.value}; give each its own "published"` }] : [];
