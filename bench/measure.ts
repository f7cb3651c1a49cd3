import { spawnSync } from 'node:child_process';
import { OWN_BUNDLE } from './releases';

/**
 * Prints the peak memory of the process. `resourceUsage` cannot give it, because a child inherits that figure from its
 * parent.
 */
const REPORT_PEAK =
  'data:text/javascript,import fs from "node:fs";process.on("exit",()=>console.error(fs.readFileSync("/proc/self/status","utf8")))';

export interface Cost {
  readonly seconds: number;
  readonly megabytes: number;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
}

/** The wall time and peak memory of one run of the command. */
export function costOfCommand(
  root: string,
  args: readonly string[],
  expectedStatus: number,
  bundle = OWN_BUNDLE,
): Cost & { readonly outputBytes: number } {
  const start = performance.now();
  const command = ['--import', REPORT_PEAK, bundle, ...args];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, {
    cwd: root,
    encoding: 'latin1',
    maxBuffer: 2 ** 28,
  });
  if (status !== expectedStatus) throw new Error(`pkgsmith ${args.join(' ')} exited with ${status}: ${stderr}`);
  return {
    seconds: (performance.now() - start) / 1000,
    megabytes: Number(/VmHWM:\s*(\d+)/.exec(stderr)?.[1]) / 1024,
    outputBytes: stdout.length,
  };
}
