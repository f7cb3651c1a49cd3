import { posix } from 'node:path';
import { type Built, built } from '../../compiler/follow-ups';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import { file } from '../../llb/file';
import { SCRATCH } from '../../llb/state';
import { type Package, runtimeStagesOf } from '../../recipes/expand/package';
import { packageArchitecture } from '../../recipes/format/platform';
import type { Plan } from '../../recipes/plan/plan';
import { distHome } from '../../packaging/contract/names';
import { report } from '../../packaging/report';
import { packagingStep } from '../../packaging/step';
import { quoted } from '../../lib/diagnostics/diagnostics';
import { checkNameAndVersion } from '../../packaging/checks';
import type { Product } from '../product';
import { addShipped } from './shipping';

function distLayout(plan: Plan, compiled: CompiledStages): Built {
  const {
    targets: [root],
    packaged,
    pkgfile,
  } = plan;
  const prefix = posix.resolve('/', pkgfile?.dist?.prefix?.value ?? 'dist');
  const context = contextOf(root, compiled.options);
  const reports = packaged.map((pkg) => ({ pkg, ...report(pkg, compiled, plan.published) }));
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

/** The package and the tree's packages that it needs at run time, in the folder layout of AcaciaLinux's branch. */
export const dist: Product = {
  name: 'dist',
  scopes: ['package'],
  needs(targets, walker, diagnostics) {
    const check = (pkg: Package): void => {
      const version = checkNameAndVersion(pkg, diagnostics);
      if (version && !/^\w[\w.+~:-]*$/.test(version.value))
        diagnostics.error('NotPackageable', `the version ${quoted(version.value)} cannot name a folder`, version.at);
    };
    return { packaged: addShipped(targets, check, walker, diagnostics) };
  },
  graph: (plan, stages) => distLayout(plan, stages()),
};
