import { type Built, built } from '../../compiler/follow-ups';
import { finalCopy } from '../../compiler/package';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import type { Output } from '../../llb/state';
import { familyOf, type Package, runtimeStagesOf } from '../../recipes/expand/package';
import { packageArchitecture } from '../../recipes/plan/packaging';
import type { Plan } from '../../recipes/plan/plan';
import { fullVersion, SIGNING_SECRET } from '../contract/names';
import { report } from './report';
import { packagingStep } from './step';

function pack(pkg: Package, plan: Plan, compiled: CompiledStages): Built<Output> {
  const context = contextOf(pkg, compiled.options);
  const { version, release, url, license } = pkg.recipe;
  const family = new Set(familyOf(pkg).map(({ name }) => name));
  const scanned = report(pkg, plan, compiled);
  const { out } = packagingStep(
    'pack',
    (mount) => ({
      root: mount.read(compiled.results(pkg)),
      report: mount.read(scanned.state),
      origin: (pkg.parent ?? pkg).name,
      url: url?.value,
      license: license?.value,
      // Packages of one build only work together, so they ask for each other's exact version.
      depends: runtimeStagesOf(pkg).map(({ name: { value } }) =>
        family.has(value) ? `${value}=${fullVersion({ version: version?.value, release })}` : value,
      ),
      time: context.options.sourceDateEpoch,
    }),
    context.progress.work('pack', 'APK', pkg.at),
    context,
  );
  return built(out, [scanned]);
}

export function apkRepository(plan: Plan, compiled: CompiledStages): Built {
  const { root, publicKey } = plan;
  const context = contextOf(root, compiled.options);
  const { progress, options } = context;
  const parts = plan.packaged.map((pkg) => pack(pkg, plan, compiled));
  const index = packagingStep(
    'index',
    (mount) => ({
      parts: parts.map(({ state }) => mount.read(state)),
      key: publicKey && { name: publicKey.name, pem: publicKey.pem, secret: mount.secret(SIGNING_SECRET) },
    }),
    {
      ...progress.work(publicKey ? 'sign' : 'index', 'APKINDEX', publicKey?.at ?? root.at),
      // A secret is no part of a cache key, so a cached signature would hide a missing or wrong one.
      ignoreCache: publicKey !== undefined,
    },
    context,
  );
  const architecture = packageArchitecture(root.platforms.target);
  const { out } = packagingStep(
    'repository',
    (mount) => ({ parts: parts.map(({ state }) => mount.read(state)), index: mount.read(index.out), architecture }),
    progress.work('repository', architecture, root.at),
    context,
  );
  if (options.sourceDateEpoch === undefined) return built(out, parts);
  return built(finalCopy(out, '/', '/', options, progress.plumbing('repository', 'times', root.at)), parts);
}
