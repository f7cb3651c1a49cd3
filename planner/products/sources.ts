import { mountFetched, runPrefetchProgram, storedFolderOf } from '../../compiler/prefetch/fetch';
import { fetchSource } from '../../compiler/download';
import { type Built, built } from '../../compiler/follow-ups';
import { runProgram } from '../../compiler/helper';
import { gathered } from '../../compiler/layers';
import { contextOf, type PackageContext } from '../../compiler/package-context';
import { downloadedNameOf } from '../../recipes/plan/published';
import { storedNames } from '../../compiler/source-store';
import type { CompiledStages } from '../../compiler/stages';
import type { CopyAction } from '../../llb/file';
import { SCRATCH, type State } from '../../llb/state';
import { allSteps, mainOf } from '../../recipes/expand/package';
import { downloadName, type PlacedSource } from '../../recipes/expand/sources';
import type { Step } from '../../recipes/expand/steps';
import type { CheckoutSpecs } from '../../recipes/format/stored-checkout';
import { type Plan, rootRequestsOf, rootsBeforePrefetches } from '../../recipes/plan/plan';
import { isAddress, repositoryFilesOf } from '../../roots/locations';
import type { RootRequest } from '../../recipes/plan/input';
import { packageDownload } from '../../roots/download';
import type { Product } from '../product';
import { addTests } from './test';

const entry = (copy: State, from: string, name: string): CopyAction => ({
  copy,
  from,
  to: `/${name}`,
  mode: 0o644,
  time: 0,
});

function storedSource(
  source: PlacedSource,
  name: string,
  step: Step,
  tools: State,
  context: PackageContext,
): Built<CopyAction> {
  // The download gets the file name that a build gives it, so that both share one cache entry.
  const download = fetchSource(source, { step, filename: downloadName(source), tools, keepsGit: true }, context);
  if (source.kind === 'file')
    return built(entry(download.output, download.filename, name), [{ downloads: [download] }]);
  const { out } = runProgram<CheckoutSpecs['pack']>(context.options, {
    command: ['checkout', 'pack'],
    describe: (mount) => ({ checkout: mount.read(download.output, false), name }),
    meta: context.progress.work('store', name, source.at),
    specMeta: context.progress.plumbing('store', 'settings', source.at),
  });
  return built(entry(out, name, name), [{ downloads: [download] }]);
}

/**
 * Builds the source store: every source that the plan needs, named by its hash. A package is built only if a clone or a
 * `prefetch` needs it as a tool.
 */
function sourceStore(plan: Plan, { options, builds, stages }: CompiledStages): Built {
  const entries = new Map<string, Built<CopyAction>>();
  for (const { pkg } of plan.stages) {
    const tools = builds.get(mainOf(pkg))?.prepared ?? SCRATCH;
    for (const step of allSteps(pkg)) {
      for (const source of step.sources) {
        const [name] = storedNames(source);
        if (name && !entries.has(name))
          entries.set(name, storedSource(source, name, step, tools, contextOf(pkg, options)));
      }
    }
  }
  const ofStages = built(SCRATCH, [...stages.values()]);
  for (const [index, part] of ofStages.prefetched.entries()) {
    const folder = storedFolderOf(part.pkg, part.tool);
    const meta = contextOf(part.pkg, options).progress.work('store', folder, part.at);
    const packed = runPrefetchProgram('store', (mount) => mountFetched(part, mount), meta, options);
    const { explained, instructions } = stages.get(part.pkg) ?? ofStages;
    entries.set(
      `${folder} ${index}`,
      built({ copy: packed, from: '/', to: `/${folder}`, time: 0 }, [{ explained, instructions }]),
    );
  }
  // Repositories' packages are stored only if there is a lock file, because otherwise a later build may choose
  // different ones.
  const roots = options.isLocked ? rootRequestsOf(plan).map(options.packagesOf) : [];
  for (const apk of repositoryFilesOf(roots).filter(({ location }) => isAddress(location))) {
    const name = `sha256-${apk.sha256}`;
    entries.set(name, built(entry(packageDownload(apk, options).output, downloadedNameOf(apk), name)));
  }
  const all = [...entries].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, one]) => one);
  const name = `[${plan.name} sources] gather`;
  return built(
    gathered(
      all.map(({ state }) => state),
      options,
      { name, group: name },
    ),
    all,
  );
}

/**
 * The roots of the packages that clone a git repository with its history. BuildKit cannot make such a clone, so the
 * root's own git does.
 */
function rootsOfClones({ stages }: Plan): RootRequest[] {
  const clones = ({ sources }: Step): boolean =>
    sources.some((source) => source.kind === 'git' && source.checkout?.needsHistory);
  return stages
    .filter(({ pkg }) => allSteps(pkg).some(clones))
    .flatMap(({ inputs }) => inputs.flatMap(({ root }) => root ?? []));
}

/** The source store. */
export const sources: Product = {
  name: 'sources',
  scopes: ['package', 'tree'],
  takesAllDistributions: ['package', 'tree'],
  buildsOnly: (plan) => [...rootsOfClones(plan), ...rootsBeforePrefetches(plan)],
  needs: (targets, walker) => addTests(targets, walker),
  graph: (plan, stages) => sourceStore(plan, stages()),
};
