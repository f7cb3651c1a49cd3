import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { Linter } from 'eslint';
import typescript from 'typescript-eslint';
import { importRule } from '../../../scripts/import-rules.mjs';
import { folder } from '../../support/files';

test('the linter refuses an import against the layers, and a cycle through a type', () => {
  const root = folder({ 'low/a.ts': '', 'low/b.ts': "import type { A } from './a';", 'high/c.ts': '' });
  const config = {
    files: ['**/*.ts'],
    languageOptions: { parser: typescript.parser },
    plugins: { layout: { rules: { imports: importRule(root, { low: [], high: ['low'] }) } } },
    rules: { 'layout/imports': 'error' },
  };
  const lint = (path, text) =>
    new Linter({ cwd: root }).verify(text, config, join(root, path)).map(({ message }) => message);
  assert.deepEqual(lint('high/c.ts', "import '../low/b';"), []);
  assert.match(lint('low/a.ts', "import '../high/c';")[0], /low\/ may not import high\/c.ts/);
  assert.deepEqual(lint('low/a.ts', "import './b';"), ['import cycle: low/b.ts -> low/a.ts']);
});
