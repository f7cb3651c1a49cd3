// Usage: npm test [-- [--unit] [--test-name-pattern=PATTERN] [FILE...]]. By default it runs the unit and end-to-end tests.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { run } from './sandbox/host';
import { exitOnError, withSandbox } from './sandbox/sandbox';

const testsIn = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.test.ts'))
    .map((name) => `${folder}/${name}`);

async function main(args: string[]): Promise<void> {
  const named = args.filter((arg) => !arg.startsWith('--'));
  const nodeFlags = args.filter((arg) => arg.startsWith('--') && arg !== '--unit');
  const folders = args.includes('--unit') ? ['test/unit'] : ['test/e2e', 'test/unit'];
  const files = named.length > 0 ? named : folders.flatMap(testsIn);
  const test = (env: object): number => {
    const flags = ['--import', 'tsx', '--test', '--test-reporter=spec', '--test-concurrency=3'];
    return (
      spawnSync(process.execPath, [...flags, ...nodeFlags, ...files], {
        stdio: 'inherit',
        env: { ...process.env, ...env },
      }).status ?? 1
    );
  };
  run('npm', ['run', '-s', 'build']);
  process.exitCode = files.every((file) => file.includes('test/unit/')) ? test({}) : await withSandbox(test);
}

main(process.argv.slice(2)).catch(exitOnError);
