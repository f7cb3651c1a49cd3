// Usage: npm test [-- [--unit] [--test-name-pattern=PATTERN] [FILE...]]. By default it runs the unit and end-to-end tests.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { run } from './sandbox/host';
import { mountMemoryDisk } from './sandbox/memory-disk';
import { exitOnError, isUp, withSandbox } from './sandbox/sandbox';

/** A test mostly waits for the daemon or for a pause between retries, so several files share each processor. */
const FILES_AT_ONCE = Math.min(3 * availableParallelism(), 12);
/** The slow tests compile real programs, and need more memory and disk. */
const SLOW_FILES_AT_ONCE = 3;

/**
 * Node reads extra certificates at every start, which can take longer than the command that is tested. Outside the slow
 * suite only the sandbox's downloads need them, and `run` hands them back to those.
 */
const WITHOUT_EXTRA_CERTIFICATES = {
  NODE_EXTRA_CA_CERTS: undefined,
  SANDBOX_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
};

const testsIn = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.test.ts'))
    .map((name) => `${folder}/${name}`);

async function main(args: string[]): Promise<void> {
  const named = args.filter((arg) => !arg.startsWith('--'));
  const nodeFlags = args.filter((arg) => arg.startsWith('--') && arg !== '--unit');
  const folders = args.includes('--unit') ? ['test/unit'] : ['test/e2e', 'test/unit'];
  const files = named.length > 0 ? named : folders.flatMap(testsIn);
  const isSlow = files.some((file) => file.includes('test/slow/'));
  const test = (env: object): number => {
    const concurrency = `--test-concurrency=${isSlow ? SLOW_FILES_AT_ONCE : FILES_AT_ONCE}`;
    const flags = ['--require', 'tsx/cjs', '--test', '--test-reporter=spec', concurrency];
    return (
      spawnSync(process.execPath, [...flags, ...nodeFlags, ...files], {
        stdio: 'inherit',
        env: { ...process.env, ...(!isSlow && WITHOUT_EXTRA_CERTIFICATES), ...env },
      }).status ?? 1
    );
  };
  run('npm', ['run', '-s', 'build']);
  // The tests start the command hundreds of times, and its compiled form halves the time of a start.
  run(process.execPath, ['dist/pkgsmith.js', '--prepare-image', 'cli']);
  if (files.every((file) => file.includes('test/unit/'))) {
    process.exitCode = test({});
    return;
  }
  // A run of single files keeps the lasting store, in which the frontend's image is mostly built already.
  const memory = args.length === 0 && !isUp() ? mountMemoryDisk() : undefined;
  // With memory to spare, the daemon and its clients need not collect their garbage so often.
  if (memory) process.env.GOGC ??= '400';
  process.exitCode = await withSandbox(
    (sandbox) => test({ ...sandbox, ...(memory && { TMPDIR: memory }) }),
    memory && join(memory, 'store'),
  );
}

main(process.argv.slice(2)).catch(exitOnError);
