import { posix } from 'node:path';
import { SpdxDocument } from '../lib/spdx/document';
import { type Command, exec } from '../llb/exec';
import { type Action, file } from '../llb/file';
import type { State } from '../llb/state';
import { mainOf, type Package } from '../recipes/expand/package';
import { servingToolOf, type ToolName } from '../recipes/format/prefetch';
import type { Sbom } from '../recipes/format/sbom';
import { type Phase, PHASES } from '../recipes/format/step';
import type { Input } from '../recipes/plan/input';
import type { Platform } from '../recipes/format/platform';
import { waitFor } from './checks';
import { mountsOfTool, prefetch, renewLockFile } from './prefetch/fetch';
import { withOwnGoModules } from './prefetch/go-modules';
import { toolsServing } from './prefetch/tools';
import { documentState } from './sbom/dependencies';
import { addPackage, packageSbom } from './sbom/package';
import { type Step, WORKING_DIRECTORY } from '../recipes/expand/steps';
import { ignoresCache, type PackageContext } from './package-context';
import { containerFor, shellCommand } from './container';
import {
  built,
  type Built,
  type FollowUps,
  type InstructionRun,
  type Prefetched,
  type PrefetchMount,
} from './follow-ups';
import { shallow } from './layers';
import { sourceActions } from './sources';

const loadCrossTests = (): typeof import('./cross/tests') => require('./cross/tests') as typeof import('./cross/tests');

/** Whether steps on this platform are those of a cross build, as opposed to those of its `verify`. */
const runsAcross = ({ cross, platforms }: Package, platform: Command['platform']): boolean =>
  cross !== undefined && platform === platforms.build;

export interface Run {
  readonly root: State;
  /** File actions to apply to the root before the first step. */
  readonly preparation?: readonly Action[];
  readonly steps: readonly Step[];
  readonly platform: Platform;
  /** The inputs that the root was made from. */
  readonly inputs?: readonly Input[];
  /** The dependencies that the steps before these have fetched. */
  readonly prefetched?: readonly Prefetched[];
  /** Changes the container of each step. */
  readonly adjust?: (container: Omit<Command, 'args'>, step: Step) => Omit<Command, 'args'>;
}

/**
 * Compiles a list of steps on top of a root. File actions are held back until the next instruction, so that adjacent
 * actions become one op.
 */
export function runSteps(
  {
    root: start,
    preparation = [],
    steps,
    platform,
    inputs = [],
    prefetched: earlier = [],
    adjust = (container) => container,
  }: Run,
  context: PackageContext,
): Built {
  const { pkg, progress } = context;
  const parts: Partial<FollowUps>[] = [];
  const prefetched = [...earlier];
  const mountsByTool = new Map<ToolName, Built<PrefetchMount[]>>();
  const mountsFor = (tool: ToolName): PrefetchMount[] => {
    const mounts = mountsByTool.get(tool) ?? mountsOfTool(tool, prefetched, context);
    if (!mountsByTool.has(tool)) parts.push(mounts);
    mountsByTool.set(tool, mounts);
    return mounts.state;
  };
  // The step that installs a root of packages changes with pkgsmith's version. The first instruction is therefore also
  // cached by the content of its root, so that an upgrade reruns no instruction. The second build of a reproducibility
  // check must not share that key, or its result would replace the first build's in the cache.
  const { repeatsAfter } = context.options;
  let keysRootByContent = !repeatsAfter && inputs.some((input) => input.root);
  let root = start;
  let pending: Action[] =
    steps.length > 0 && pkg.sharedFolder ? [...preparation, { mkdir: pkg.sharedFolder }] : [...preparation];
  if (repeatsAfter) pending.push(waitFor(repeatsAfter));
  const settled = (): State => {
    if (pending.length > 0) root = file(root, pending, progress.plumbing('copy', 'files and sources', pkg.at));
    pending = [];
    return root;
  };

  for (const step of steps) {
    const phases = PHASES.filter((name) => step[name].length > 0);
    // An instruction creates its working directory. A test's changes are discarded, so for a step with only tests it is
    // made here.
    if (step.directory !== WORKING_DIRECTORY && phases.every((phase) => phase === 'test'))
      pending.push({ mkdir: step.directory, owner: step.user });
    const sources = sourceActions(step, start, context);
    pending.push(...sources.map(({ state }) => state));
    parts.push(...sources);
    for (const wanted of step.prefetch) {
      const point = {
        step,
        root: settled(),
        tools: start,
        platform,
        keysRootByContent: inputs.some((input) => input.root),
      };
      if (wanted.replace.size > 0) {
        const renewal = renewLockFile(wanted, point, context);
        parts.push(renewal);
        pending.push(renewal.state);
      }
      const part = prefetch(wanted, { ...point, root: settled() }, context);
      prefetched.push(part.state);
      parts.push(part);
      mountsByTool.delete(servingToolOf(wanted.tool));
    }
    const container = withOwnGoModules(
      adjust(containerFor(step, platform, repeatsAfter ? withOwnCacheMounts(context) : context), step),
      step,
    );
    for (const phase of phases) {
      const instructions = runPhase(
        settled(),
        step,
        phase,
        { ...container, keysRootByContent },
        toolsServing(step).flatMap(mountsFor),
        context,
      );
      const after = instructions.at(-1)?.output ?? root;
      parts.push({ instructions });
      if (phase !== 'test') [root, keysRootByContent] = [after, false];
      else if (after) parts.push({ checks: [after] });
      if (phase === 'test' && runsAcross(pkg, platform))
        parts.push(loadCrossTests().followUpsOfCrossTests(instructions));
    }
    if (step.sbom?.outputPath) {
      const path = posix.resolve(step.directory, step.sbom.outputPath.value);
      pending.push({ mkdir: posix.dirname(path) }, sbomAction(path, step.sbom, prefetched, context));
    }
  }
  return built(settled(), parts);
}

function sbomAction(
  path: string,
  sbom: Sbom,
  prefetched: readonly Prefetched[],
  { pkg, options, progress }: PackageContext,
): Action {
  const text = packageSbom(pkg, sbom, options.sourceDateEpoch);
  if (prefetched.length === 0) return { write: path, data: Buffer.from(text) };
  const id = addPackage(new SpdxDocument(), pkg, sbom);
  const owners = new Map([mainOf(pkg), pkg].map((member) => [member, id]));
  const meta = progress.work('sbom', path, sbom.at);
  return { copy: documentState({ name: 'sbom', text }, owners, prefetched, options, meta), from: '/sbom', to: path };
}

/**
 * Gives the second build of a reproducibility check its own cache mounts. BuildKit empties the cache mounts of ops that
 * ignore the cache, so that build must not use the user's mounts.
 */
function withOwnCacheMounts(context: PackageContext): PackageContext {
  const { pkg, options } = context;
  const cacheNamespace = `${options.cacheNamespace ?? ''}/pkgsmith-reproduce/${pkg.platforms.target.id}/${mainOf(pkg).name}`;
  return { ...context, options: { ...options, cacheNamespace } };
}

function runPhase(
  start: State,
  step: Step,
  phase: Phase,
  container: Omit<Command, 'args'>,
  prefetchMounts: readonly PrefetchMount[],
  context: PackageContext,
): InstructionRun[] {
  const { pkg, progress } = context;
  const ignoreCache = ignoresCache(context);
  const isCrossTest = phase === 'test' && runsAcross(pkg, container.platform);
  const runs: InstructionRun[] = [];
  for (const [index, instruction] of step[phase].entries()) {
    const { value, at } = instruction;
    const meta = progress.work(
      [...step.labels, phase, `${index + 1}/${step[phase].length}`].join(' '),
      value,
      at,
      step.callers,
    );
    const before = shallow(runs.at(-1)?.output ?? start, progress.plumbing('flatten', 'layers', at));
    const command = {
      ...container,
      args: shellCommand(value, step, pkg),
      mounts: [...(container.mounts ?? []), ...prefetchMounts],
      keysRootByContent: container.keysRootByContent && index === 0,
    };
    runs.push({
      pkg,
      step,
      instruction,
      before,
      prefetchMounts,
      command,
      output: exec(before, isCrossTest ? loadCrossTests().asCrossTest(command, index, context) : command, {
        ...meta,
        ignoreCache,
      }).root,
    });
  }
  return runs;
}
