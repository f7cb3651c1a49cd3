// Runs the `test` instructions of a cross build through a script that can skip them.
import scripts from '../../generated/cross-scripts.json';
import type { Command } from '../../llb/exec';
import { file } from '../../llb/file';
import { SCRATCH } from '../../llb/state';
import { WARNINGS_FILE } from '../../lib/diagnostics/warnings-file';
import { REQUIRE_CHECKS } from '../build-args';
import type { ExplainedOp, FollowUps, InstructionRun, WarningSource } from '../follow-ups';
import type { PackageContext } from '../package-context';
import { writeProbe } from './probe';

const TOOLS = '/run/pkgsmith/cross-test';
/** The exit code of a test that is required and cannot run. Hardly any program has this code. */
const CODE_IF_SKIPPED = 213;

export function asCrossTest(command: Command, position: number, { pkg, options, progress }: PackageContext): Command {
  const { target } = pkg.platforms;
  const script = { write: '/run-test', data: Buffer.from(scripts['run-test']) };
  const state = file(SCRATCH, [script, writeProbe(target)], progress.plumbing('test', 'tools', pkg.at));
  // The value is part of the cache key, so a test that was skipped runs again once the builder has an emulator.
  const checks = options.requiresChecks ? 'required' : options.kernelRuns?.(target) ? 'emulated' : 'optional';
  const variables = {
    PKGSMITH_CHECKS: checks,
    PKGSMITH_CODE_IF_SKIPPED: String(CODE_IF_SKIPPED),
    PKGSMITH_TARGET: target.id,
    PKGSMITH_WARNINGS: `/${WARNINGS_FILE}`,
  };
  return {
    ...command,
    args: ['/bin/sh', `${TOOLS}/run-test`, String(position), ...command.args],
    env: new Map([...(command.env ?? []), ...Object.entries(variables)]),
    mounts: [...(command.mounts ?? []), { type: 'read', target: TOOLS, state }],
  };
}

/** The warnings of the skipped ones among a step's tests, and the error for a required test that cannot run. */
export function followUpsOfCrossTests(runs: readonly InstructionRun[]): Partial<FollowUps> {
  const places = runs.map(({ step, instruction }) => step.callers.at(-1) ?? instruction.at);
  const explained = runs.map(({ output, pkg }, index): ExplainedOp => {
    const message = `this test of ${pkg.name} cannot run, because the builder has no emulator for ${pkg.platforms.target.id}; ${REQUIRE_CHECKS} makes that an error`;
    return {
      output,
      explain: (code) => (code === CODE_IF_SKIPPED ? [{ code: 'NoEmulator', message, at: places[index] }] : []),
    };
  });
  const packagingWarnings = runs
    .slice(-1)
    .map(({ output }): WarningSource => ({ state: output, places, code: 'SkippedCheck' }));
  return { explained, packagingWarnings };
}
