import { distHome } from '../contract/names';
import { file } from '../../llb/file';
import { SCRATCH, type State } from '../../llb/state';
import { runtimeStagesOf } from '../../recipes/expand/package';
import { packageArchitecture } from '../../recipes/plan/packaging';
import type { Plan } from '../../recipes/plan/plan';
import type { Compilation } from '../../compiler/stages';
import { report } from './report';
import { PackagingStep } from './step';

export function distLayout(plan: Plan, compilation: Compilation): State {
  const { root, packaged, distPrefix: prefix } = plan;
  const context = compilation.builderOf(root);
  const step = new PackagingStep(context);
  const packages = packaged.map((pkg) => ({
    report: step.read(report(pkg, plan, compilation)),
    depends: runtimeStagesOf(pkg).map(({ name, version }) => ({ name: name.value, range: version?.value })),
  }));
  const { out } = step.run('dist', { prefix, packages }, context.progress.work('dist', prefix, root.at));
  context.packagingWarnings.push({ state: out, places: [root.at] });

  const time = context.options.sourceDateEpoch;
  const roots = packaged.map((pkg) => {
    const architecture = packageArchitecture(pkg.platforms.target);
    const home = distHome(prefix, { architecture, name: pkg.name, version: pkg.recipe.version?.value });
    return { copy: compilation.results(pkg), from: '/', to: `${home}/root`, time };
  });
  // The folders come last, as each copy into one changes its time.
  return file(
    SCRATCH,
    [...roots, { copy: out, from: '/files', to: '/', time }],
    context.progress.plumbing('dist', 'layout', root.at),
  );
}
