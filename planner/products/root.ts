import { variablesOfStep } from '../../compiler/container';
import { built, type Built, type InstructionRun } from '../../compiler/follow-ups';
import { imageSettingsOf } from '../../compiler/image-config';
import { shallow } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import { runTest } from '../../compiler/package-test';
import { TOOLS } from '../../compiler/runtime';
import type { CompiledStages } from '../../compiler/stages';
import { file } from '../../llb/file';
import { SCRATCH, type State } from '../../llb/state';
import { mainOf, type Package } from '../../recipes/expand/package';
import { emptyStep } from '../../recipes/expand/steps';
import type { Plan } from '../../recipes/plan/plan';
import { BEFORE, findBreakpoint, type Breakpoint, breakpointsOf } from '../../recipes/plan/breakpoints';
import type { Product } from '../product';

/**
 * The root as it is just before an instruction runs. This state is the input of the instruction's op, so it is still
 * cached after a failed build.
 */
function rootBefore(breakpoint: Breakpoint, { testRoots }: Plan, { stages, results, options }: CompiledStages): Built {
  const { pkg, step, instruction } = breakpoint;
  if (breakpoint.work === 'test') return runTest(testRoots.get(pkg) ?? [], results, contextOf(pkg, options), step);
  // The steps of `verify` are copied when they get their label, so a step is matched by its `environment` object and
  // not by identity.
  const run = stages
    .get(pkg)
    ?.instructions.find((one) => one.instruction === instruction && one.step.environment === step.environment);
  return built(withPrefetched(run?.before ?? SCRATCH, run));
}

/** An image has no mounts, so the prefetched dependencies of an instruction are copied in, and so is its BusyBox. */
function withPrefetched(root: State, run: InstructionRun | undefined): State {
  const tools = (run?.command.mounts ?? []).flatMap((mount) =>
    mount.type === 'read' && mount.target === TOOLS ? mount : [],
  );
  const copies = [...(run?.prefetchMounts ?? []), ...tools].map(({ state, path = '/', target }) => ({
    copy: state,
    from: path,
    to: target,
  }));
  return file(root, copies, { name: `[${run?.pkg.name} root] prefetched dependencies` });
}

function rootAfter(pkg: Package, { roots, stages }: CompiledStages): Built {
  const last = breakpointsOf(pkg).findLast(({ work }) => work === 'build');
  const run = last && stages.get(last.pkg)?.instructions.find(({ step }) => step === last.step);
  return built(withPrefetched(roots.get(pkg) ?? SCRATCH, run));
}

/** A package's build root as an image, to look into with `docker run -it`. */
export const root: Product = {
  name: 'root',
  scopes: ['package'],
  buildsPublished: true,
  skipsChecks: true,
  needs([pkg], walker, diagnostics) {
    if (pkg && !walker.stages.has(pkg))
      diagnostics.error('BadOption', `a build context replaces ${pkg.name}, so it has no root`, pkg.at);
    const written = walker.catalogs.buildArgs.get(BEFORE);
    const breakpoint = pkg && written ? diagnostics.attempt(() => findBreakpoint(pkg, written)) : undefined;
    const test = breakpoint?.work === 'test' ? breakpoint.pkg.test : undefined;
    return {
      breakpoint,
      testRoots: new Map(breakpoint && test ? [[breakpoint.pkg, walker.addTest(breakpoint.pkg, test)]] : []),
    };
  },
  graph(plan, stages) {
    const [pkg] = plan.targets;
    const result = plan.breakpoint ? rootBefore(plan.breakpoint, plan, stages()) : rootAfter(pkg, stages());
    return {
      ...result,
      state: shallow(result.state, contextOf(pkg, stages().options).progress.plumbing('flatten', 'layers', pkg.at)),
    };
  },
  partsOfImage({ targets: [pkg], stages, breakpoint, testRoots }) {
    const stage = stages.find((one) => one.pkg === (breakpoint?.work === 'verify' ? breakpoint.pkg : mainOf(pkg)));
    if (breakpoint?.work === 'test') return { inputs: testRoots.get(breakpoint.pkg) ?? [] };
    return { inputs: (breakpoint?.work === 'verify' ? stage?.verifyInputs : stage?.inputs) ?? [] };
  },
  image({ targets: [target], breakpoint }) {
    const {
      pkg = target,
      step = emptyStep(target.at),
      work = 'build',
    } = breakpoint ?? breakpointsOf(target).findLast((one) => one.work === 'build') ?? {};
    if (work === 'verify' && pkg.verify?.isInImage)
      return { ...imageSettingsOf(pkg), entrypoint: undefined, cmd: [`${TOOLS}/sh`], workdir: step.directory };
    const environment = (work === 'test' ? pkg.test?.environment : undefined) ?? pkg.environment;
    return {
      platform: work === 'build' ? pkg.platforms.build : pkg.platforms.target,
      user: step.user?.join(':'),
      env: variablesOfStep(step, { ...pkg, environment }),
      cmd: [pkg.recipe.shell?.value ?? '/bin/sh'],
      workdir: step.directory,
    };
  },
};
