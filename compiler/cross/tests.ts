// Runs the `test` instructions of a cross build through a script that can skip them.
import scripts from '../../generated/cross-scripts.json';
import type { Command } from '../../llb/exec';
import { file } from '../../llb/file';
import { SCRATCH } from '../../llb/state';
import { WARNINGS_FILE } from '../../lib/diagnostics/warnings-file';
import type { PackageContext } from '../package-context';
import { writeProbe } from './probe';

const TOOLS = '/run/pkgsmith/cross-test';

export function asCrossTest(command: Command, position: number, { pkg, options, progress }: PackageContext): Command {
  const { target } = pkg.platforms;
  const script = { write: '/run-test', data: Buffer.from(scripts['run-test']) };
  const state = file(SCRATCH, [script, writeProbe(target)], progress.plumbing('test', 'tools', pkg.at));
  // The value is part of the cache key, so a test that was skipped runs again once the builder has an emulator.
  const checks = options.requiresChecks ? 'required' : options.kernelRuns?.(target) ? 'emulated' : 'optional';
  const variables = { PKGSMITH_CHECKS: checks, PKGSMITH_TARGET: target.id, PKGSMITH_WARNINGS: `/${WARNINGS_FILE}` };
  return {
    ...command,
    args: ['/bin/sh', `${TOOLS}/run-test`, String(position), ...command.args],
    env: new Map([...(command.env ?? []), ...Object.entries(variables)]),
    mounts: [...(command.mounts ?? []), { type: 'read', target: TOOLS, state }],
  };
}
