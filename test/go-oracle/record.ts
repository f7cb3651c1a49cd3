// Usage: npm run record-templates [-- COUNT SEED FILE]. Asks real Go what each template gives.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached, run } from '../sandbox/host';
import { Generator } from './generate';

const [count = '4000', seed = '1', file = join(__dirname, 'recorded.json')] = process.argv.slice(2);
const read = (name: string): string => readFileSync(join(__dirname, name), 'utf8');

const folder = cached('go-oracle', read('main.go') + read('go.mod'), (draft) => {
  for (const name of ['main.go', 'go.mod']) cpSync(join(__dirname, name), join(draft, name));
  run('go', ['build', '-mod=mod'], { cwd: draft });
});
const generator = new Generator(Number(seed));
const templates = [
  ...new Set([
    ...read('written.txt').trimEnd().split('\n'),
    ...Array.from({ length: Number(count) }, () => generator.template()),
  ]),
];
const variables = { A: 'alpha', EMPTY: '', VERSION: 'v1.10.2' };
const answer = run(join(folder, 'oracle'), [], { input: JSON.stringify({ templates, variables }), stdio: 'pipe' });
const { outputs, functions } = JSON.parse(answer) as { outputs: (string | null)[]; functions: string[] };

// An output has one character for each byte, and null stands for an error. Only the variables' type has another name in bldr.
const cases = templates.map((template, index) => {
  const output = outputs[index] ?? null;
  return JSON.stringify([template, output && atob(output).replaceAll('main.Variables', 'types.Variables')]);
});
writeFileSync(
  file,
  `{"variables":${JSON.stringify(variables)},\n"functions":${JSON.stringify(functions)},\n"cases":[\n${cases.join(',\n')}\n]}\n`,
);
