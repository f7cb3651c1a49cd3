import { fullVersion, SIGNING_SECRET } from '../contract/names';
import type { Output, State } from '../../llb/state';
import { familyOf, type Package, runtimeStagesOf } from '../../recipes/expand/package';
import { packageArchitecture } from '../../recipes/plan/packaging';
import type { Plan } from '../../recipes/plan/plan';
import type { Compilation } from '../../compiler/stages';
import { finalCopy } from '../../compiler/package';
import { report } from './report';
import { PackagingStep } from './step';

function pack(pkg: Package, plan: Plan, compilation: Compilation): Output {
  const context = compilation.builderOf(pkg);
  const step = new PackagingStep(context);
  const { version, release, url, license } = pkg.recipe;
  const family = new Set(familyOf(pkg).map(({ name }) => name));
  const spec = {
    root: step.read(compilation.results(pkg)),
    report: step.read(report(pkg, plan, compilation)),
    origin: (pkg.parent ?? pkg).name,
    url: url?.value,
    license: license?.value,
    // Parts of one build only work together.
    depends: runtimeStagesOf(pkg).map(({ name: { value } }) =>
      family.has(value) ? `${value}=${fullVersion({ version: version?.value, release })}` : value,
    ),
    time: context.options.sourceDateEpoch,
  };
  return step.run('pack', spec, context.progress.work('pack', 'APK', pkg.at)).out;
}

export function apkRepository(plan: Plan, compilation: Compilation): State {
  const { root, publicKey } = plan;
  const context = compilation.builderOf(root);
  const parts = plan.packaged.map((pkg) => pack(pkg, plan, compilation));

  const indexing = new PackagingStep(context);
  const key = publicKey && {
    name: publicKey.name,
    pem: publicKey.pem,
    secret: indexing.mount({ type: 'secret', id: SIGNING_SECRET, target: '/key', optional: true }),
  };
  // A secret is no part of a cache key, so a cached signature would hide a missing or wrong one.
  const meta = {
    ...context.progress.work(key ? 'sign' : 'index', 'APKINDEX', publicKey?.at ?? root.at),
    ignoreCache: key !== undefined,
  };
  const index = indexing.run('index', { parts: parts.map((part) => indexing.read(part)), key }, meta).out;

  const step = new PackagingStep(context);
  const spec = {
    parts: parts.map((part) => step.read(part)),
    index: step.read(index),
    architecture: packageArchitecture(root.platforms.target),
  };
  const { out } = step.run('repository', spec, context.progress.work('repository', spec.architecture, root.at));
  return context.options.sourceDateEpoch === undefined
    ? out
    : finalCopy(out, '/', '/', context.options, context.progress.plumbing('repository', 'times', root.at));
}
