// Usage: npm test [-- FILE...]. Without files it runs the unit and end-to-end tests.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { run } from './sandbox/host';
import { exitOnError, withSandbox } from './sandbox/sandbox';

const testsIn = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.test.ts'))
    .map((name) => `${folder}/${name}`);

async function main(args: string[]): Promise<void> {
  const files = args.length > 0 ? args : ['test/e2e', 'test/unit'].flatMap(testsIn);
  const test = (env: object): number => {
    const flags = ['--import', 'tsx', '--test', '--test-reporter=spec', '--test-concurrency=2'];
    return (
      spawnSync(process.execPath, [...flags, ...files], { stdio: 'inherit', env: { ...process.env, ...env } }).status ??
      1
    );
  };
  run('npm', ['run', '-s', 'build']);
  process.exitCode = files.every((file) => file.includes('test/unit/')) ? test({}) : await withSandbox(test);
}

main(process.argv.slice(2)).catch(exitOnError);
