// Compiles a melange package's test. All its steps run in one container, so that a server which one step starts is
// still running for the next.
import { exec, type Mount } from '../llb/exec';
import { type Action, file } from '../llb/file';
import { SCRATCH } from '../llb/state';
import { shellQuote } from '../recipes/expand/shell';
import type { Step } from '../recipes/expand/steps';
import type { Input } from '../recipes/plan/input';
import { containerFor, framed } from './container';
import { type Built, built } from './follow-ups';
import { inputState, type Results } from './inputs';
import { overlay } from './layers';
import { ignoresCache, type PackageContext } from './package-context';
import { sourceAction } from './sources';
import { workspaceActions } from './workspace';

const SCRIPTS = '/run/pkgsmith/test';
/**
 * The highest step number that a test can report as its exit code. Higher exit codes mean that the shell could not
 * start a command, or that a signal ended it.
 */
export const LAST_NUMBERED_STEP = 125;

/** The shell line that runs one step of a test. The step's script and sources are mounted under its number. */
function lineFor(step: Step, number: number): string {
  const variables = Array.from(step.environment, ([name, value]) => shellQuote(`${name}=${value}`));
  const commands = [
    `mkdir -p ${shellQuote(step.directory)}`,
    `cd ${shellQuote(step.directory)}`,
    ...(step.sources.length > 0 ? [`cp -af ${SCRIPTS}/${number}.sources/. .`] : []),
    ...(step.build.length > 0
      ? [
          `echo ${shellQuote(`--- step ${[number, ...step.labels].join(': ')}`)}`,
          `env ${variables.join(' ')} /bin/sh ${SCRIPTS}/${number}`,
        ]
      : []),
  ];
  return `${commands.join(' && ')} || exit ${Math.min(number, LAST_NUMBERED_STEP + 1)}\n`;
}

/**
 * Builds the check that runs a package's test, in a root that is made of `inputs`. If `breakpoint` is given, the test
 * stops before that step.
 */
export function runTest(inputs: readonly Input[], results: Results, ofBuild: PackageContext, breakpoint?: Step): Built {
  const context = { ...ofBuild, pkg: { ...ofBuild.pkg, environment: ofBuild.pkg.test?.environment ?? new Map() } };
  const { pkg, options, progress } = context;
  const whole = pkg.test?.steps ?? [];
  const steps = breakpoint ? [...whole.slice(0, whole.indexOf(breakpoint)), { ...breakpoint, build: [] }] : whole;
  const model = whole.find(({ build }) => build.length > 0);
  if (!model) return built(SCRATCH);
  const meta = progress.plumbing('test', 'files', model.at);
  const tools = overlay(
    inputs.map((input) => inputState(input, results, context)),
    options,
    meta,
  );
  const root = file(tools, pkg.sourceFolder ? workspaceActions(pkg.sourceFolder, model.user, context).state : [], meta);

  const sources = steps.map((step) => step.sources.map((source) => sourceAction(source, step, tools, context)));
  const script = (name: string | number, text: string): Action => ({ write: `/${name}`, data: Buffer.from(text) });
  const files = steps.flatMap((step, index) => [
    ...(sources[index] ?? []).flatMap(({ state }) => [
      { mkdir: `/${index + 1}.sources`, owner: step.user },
      { ...state, to: `/${index + 1}.sources` },
    ]),
    ...step.build.map(({ value }) => script(index + 1, framed(value, step))),
  ]);
  const all = script('all', steps.map((step, index) => lineFor(step, index + 1)).join(''));
  const scripts: Mount = { type: 'read', target: SCRIPTS, state: file(SCRATCH, [...files, all], meta) };

  const path = [...model.environment].filter(([name]) => name === 'PATH');
  const container = containerFor(
    { ...model, directory: '/', environment: new Map(path) },
    pkg.platforms.target,
    context,
  );
  const command = {
    ...container,
    args: ['/bin/sh', `${SCRIPTS}/all`],
    mounts: [...(container.mounts ?? []), scripts],
    keysRootByContent: true,
  };
  const work = progress.work(
    'test',
    `${steps.filter(({ build }) => build.length > 0).length} steps`,
    model.callers.at(-1) ?? model.at,
  );
  const output = exec(root, command, { ...work, ignoreCache: ignoresCache(context) }).root;
  return built(output, [...sources.flat(), { checks: [output], joinedSteps: [{ output, pkg, steps }] }]);
}
