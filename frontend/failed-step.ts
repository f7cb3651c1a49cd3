// Tells the user which step has failed, and how to look into its root.
import { framed } from '../compiler/container';
import type { Compiled } from '../compiler/finish';
import type { InstructionRun, ReadFile } from '../compiler/follow-ups';
import { LAST_NUMBERED_STEP } from '../compiler/package-test';
import { exitCodeOf, failedVertex, failedArguments } from '../daemon/daemon-error';
import { type Diagnostic, quoted } from '../lib/diagnostics/diagnostics';
import { vertexIn } from '../llb/definition';
import { shellQuote } from '../recipes/expand/shell';
import { BEFORE, nameOfBreakpoint, type Breakpoint } from '../recipes/plan/breakpoints';
import { networkHint } from './network-hint';
import type { BuildRequest } from './request';

/**
 * Matches the names of build arguments that may hold secrets. The suggested command leaves out their values, so Docker
 * takes them from the shell's environment.
 */
const PRIVATE_ARGUMENT = /proxy|token|secret|pass|key|auth|credential/i;

const NOTHING_INSTALLED =
  '`make install` has put nothing into /rootfs, because the Makefile ignores DESTDIR; give this step its own variable for the prefix, as in `with: {opts: PREFIX=/rootfs/usr}`, or copy the files with instructions of your own';

const asWord = (text: string): string => (/^[\w@%+=:,./-][\w@%+=:,./#-]*$/.test(text) ? text : shellQuote(text));

type Failed = Pick<Breakpoint, 'pkg' | 'step' | 'instruction'>;

function failedTestStep(error: Error, { joinedSteps }: Compiled): Failed | undefined {
  const test = joinedSteps.find(({ output }) => output.vertex.digest === failedVertex(error));
  const number = exitCodeOf(error) ?? Infinity;
  const step = number <= LAST_NUMBERED_STEP ? test?.steps[number - 1] : undefined;
  return test && step && { pkg: test.pkg, step, instruction: step.build[0] ?? { value: '', at: step.at } };
}

/**
 * Finds the failed instruction by the digest of its op. A source policy changes those digests, and the instruction is
 * then found by its text, provided that no other instruction has the same text.
 */
export function failedInstruction(error: Error, { instructions, state }: Compiled): InstructionRun | undefined {
  const digest = failedVertex(error);
  const exact = instructions.find(({ output }) => output.vertex.digest === digest);
  if (exact ?? vertexIn(state, digest)) return exact;
  const args = failedArguments(error);
  const alike = instructions.filter(({ instruction, step }) => args.includes(framed(instruction.value, step)));
  return new Set(alike.map(({ output }) => output.vertex.digest)).size === 1 ? alike[0] : undefined;
}

function rootCommand({ pkg, step, instruction }: Failed, { options, context, workerPlatform }: BuildRequest): string {
  const { id } = pkg.platforms.target;
  const args = [...options.buildArgs].filter(([name]) => name !== BEFORE && name !== 'PKGSMITH_KEEP_GOING');
  const tag = `${
    pkg.name
      .toLowerCase()
      .match(/[a-z\d]+/g)
      ?.join('-') ?? 'package'
  }-root`;
  const words = [
    ...[
      'docker',
      'buildx',
      'build',
      '-f',
      context.pkgfile.path,
      '--target',
      `${pkg.distribution.format ? `${pkg.distribution.name}/` : ''}${pkg.name}/root`,
    ],
    ...['--build-arg', `${BEFORE}=${nameOfBreakpoint(pkg, instruction, step)}`],
    ...args.flatMap(([name, value]) => [
      '--build-arg',
      PRIVATE_ARGUMENT.test(name) || value.includes('://') ? name : `${name}=${value}`,
    ]),
    ...(id === workerPlatform.id ? [] : ['--platform', id]),
    ...['--load', '-t', tag, '.'],
  ];
  return `${words.map(asWord).join(' ')} && docker run --rm -it ${tag}`;
}

/** If an instruction has failed, gives the command that opens a shell in the root before it. */
export async function hintsFor(
  error: Error,
  compiled: Compiled,
  request: BuildRequest,
  read: ReadFile,
): Promise<Diagnostic[]> {
  const run = failedInstruction(error, compiled);
  const failed = failedTestStep(error, compiled) ?? run;
  if (!failed) return [];
  const message = `to look into the root before this step, run (with this build's contexts and secrets): ${rootCommand(failed, request)}`;
  const at = failed.step.callers.at(-1) ?? failed.instruction.at;
  return [...(run ? await networkHint(run, read) : []), message].map((text) => ({
    code: 'FailedStep',
    message: text,
    at,
  }));
}

/**
 * Returns diagnostics that explain a failure better than the daemon's error does, or none if the compiled graph has no
 * explanation for the failed op.
 */
export async function faultsBehind(error: Error, compiled: Compiled, read: ReadFile): Promise<Diagnostic[]> {
  const { pkg, step } = failedTestStep(error, compiled) ?? {};
  if (pkg && step) {
    const name = step.labels.length > 0 ? `the step ${quoted(step.labels.join(': '))}` : 'this step';
    const message = `${name} of the test of ${pkg.name} has failed, and the log above says why`;
    return [{ code: 'TestFailed', message, at: step.at, related: step.callers }];
  }
  const { instruction, step: failed } = failedInstruction(error, compiled) ?? {};
  // make fails with the exit code 2. So the code 1 means that make has succeeded, and that the pipeline's next command
  // has found no /rootfs.
  if (
    failed?.labels.at(-1) === 'autoconf/install' &&
    instruction?.value.includes('find /rootfs') &&
    exitCodeOf(error) === 1
  )
    return [
      { code: 'BuildFailed', message: NOTHING_INSTALLED, at: failed.callers[0], related: failed.callers.slice(1) },
    ];
  const op = compiled.explained.find(({ output }) => output.vertex.digest === failedVertex(error));
  return (await op?.explain(exitCodeOf(error), read)) ?? [];
}
