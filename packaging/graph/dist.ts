import { type Built, built } from '../../compiler/follow-ups';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import { file } from '../../llb/file';
import { SCRATCH } from '../../llb/state';
import { runtimeStagesOf } from '../../recipes/expand/package';
import { packageArchitecture } from '../../recipes/format/platform';
import type { Plan } from '../../recipes/plan/plan';
import { distHome } from '../contract/names';
import { report } from './report';
import { packagingStep } from './step';

export function distLayout(plan: Plan, compiled: CompiledStages): Built {
  const {
    targets: [root],
    packaged,
    distPrefix: prefix,
  } = plan;
  const context = contextOf(root, compiled.options);
  const reports = packaged.map((pkg) => ({ pkg, ...report(pkg, compiled) }));
  const { out } = packagingStep(
    'dist',
    (mount) => ({
      prefix,
      packages: reports.map(({ pkg, state }) => ({
        report: mount.read(state),
        depends: runtimeStagesOf(pkg).map(({ name, version }) => ({ name: name.value, range: version?.value })),
      })),
    }),
    context.progress.work('dist', prefix, root.at),
    context,
  );

  const time = context.options.sourceDateEpoch;
  const roots = packaged.map((pkg) => {
    const architecture = packageArchitecture(pkg.platforms.target);
    const home = distHome(prefix, { architecture, name: pkg.name, version: pkg.recipe.version?.value });
    return { copy: compiled.results.files(pkg), from: '/', to: `${home}/root`, time };
  });
  // The folders are copied last, because each copy into a folder changes its time.
  const actions = [...roots, { copy: out, from: '/files', to: '/', time }];
  const layout = file(SCRATCH, actions, context.progress.plumbing('dist', 'layout', root.at));
  return built(layout, [...reports, { packagingWarnings: [{ state: out, places: [root.at] }] }]);
}
