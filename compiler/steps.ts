import { posix } from 'node:path';
import { type Command, exec, type Mount } from '../llb/exec';
import { type Action, file } from '../llb/file';
import type { State } from '../llb/state';
import { type Phase, PHASES, type Step } from '../recipes/format/step';
import { packageSbom } from '../recipes/spdx/package';
import type { Builder } from './builder';
import { shallow } from './layers';
import { sourceAction } from './sources';

const WORKING_DIRECTORY = '/tmp/build';

/** Runs steps on a root. File actions wait for the next instruction, so that adjacent ones become one op. */
export function runSteps(
  start: State,
  preparation: readonly Action[],
  steps: readonly Step[],
  builder: Builder,
): State {
  const { pkg, progress, gates } = builder;
  const env = new Map(pkg.environment);
  let root = start;
  let pending: Action[] = steps.length > 0 ? [...preparation, { mkdir: WORKING_DIRECTORY }] : [...preparation];
  const settled = (): State => {
    if (pending.length > 0)
      root = file(root, pending, progress.plumbing('copy', 'files and sources', pkg.recipe.name.at));
    pending = [];
    return root;
  };

  for (const step of steps) {
    pending.push(...step.sources.map((source) => sourceAction(source, WORKING_DIRECTORY, builder)));
    for (const [name, { value }] of step.env) env.set(name, value);
    const container = containerFor(step, env, builder);
    for (const phase of PHASES.filter((name) => step[name].length > 0)) {
      const after = runPhase(settled(), step, phase, container, builder);
      if (phase !== 'test') root = after;
      else if (after) gates.push(after);
    }
    if (step.sbom?.outputPath) {
      const path = posix.resolve(WORKING_DIRECTORY, step.sbom.outputPath.value);
      const data = Buffer.from(packageSbom(pkg, step.sbom, builder.options.sourceDateEpoch));
      pending.push({ mkdir: posix.dirname(path) }, { write: path, data });
    }
  }
  return settled();
}

function runPhase(start: State, step: Step, phase: Phase, container: Omit<Command, 'args'>, builder: Builder): State {
  const { pkg, options, progress } = builder;
  const shell = pkg.recipe.shell?.value ?? '/bin/sh';
  const ignoreCache = options.noCache === 'all' || options.noCache?.has(pkg.name);
  return step[phase].reduce((root, { value, at }, index) => {
    const notes = progress.work(`${phase} ${index + 1}/${step[phase].length}`, value, at);
    const args = [shell, '-c', `set -eou pipefail\n${value}`];
    return exec(
      shallow(root, progress.plumbing('flatten', 'layers', at)),
      { ...container, args },
      { ...notes, ignoreCache },
    ).root;
  }, start);
}

function containerFor(step: Step, env: ReadonlyMap<string, string>, { pkg, options }: Builder): Omit<Command, 'args'> {
  const mounts = step.cachePaths.map(({ value }): Mount => ({
    type: 'cache',
    target: posix.resolve(WORKING_DIRECTORY, value),
    id: posix.normalize(`${options.cacheNamespace ?? ''}/${value}`).replace(/(?<=.)\/$/, ''),
    sharing: 'shared',
  }));
  if (options.shmSize) mounts.push({ type: 'tmpfs', target: '/dev/shm', size: options.shmSize });
  const asked = step.network ?? 'none';
  return {
    ...options.container,
    platform: pkg.platforms.build,
    cwd: WORKING_DIRECTORY,
    env: new Map([...env, ['PKG_NAME', pkg.name]]),
    network: asked === 'default' || options.network === 'none' ? (options.network ?? asked) : asked,
    mounts,
  };
}
