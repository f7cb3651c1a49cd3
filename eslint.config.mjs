import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { importRule } from './scripts/import-rules.mjs';

const READERS = ['diagnostics', 'template', 'recipes'];
const COMPILERS = [...READERS, 'sbom', 'llb', 'compiler', 'packaging/contract', 'packaging/graph'];

/** Data flows one way: a folder imports only from the folders listed for it. */
const LAYERS = {
  diagnostics: [],
  io: [],
  proto: [],
  template: ['diagnostics'],
  recipes: READERS,
  'recipes/yaml': ['diagnostics'],
  'recipes/format': ['diagnostics', 'template', 'recipes/yaml'],
  'recipes/load': ['diagnostics', 'recipes/yaml', 'recipes/format'],
  'recipes/expand': ['diagnostics', 'template', 'recipes/yaml', 'recipes/format', 'recipes/load'],
  sbom: ['recipes'],
  llb: ['proto'],
  compiler: ['diagnostics', 'recipes', 'sbom', 'llb'],
  'packaging/contract': ['recipes/format'],
  'packaging/graph': COMPILERS,
  'packaging/programs': ['io', 'recipes/format', 'recipes/expand', 'packaging/contract'],
  helpers: ['io', 'packaging/programs'],
  frontend: [...COMPILERS, 'io', 'proto'],
  cli: COMPILERS,
};

export default defineConfig(
  { ignores: ['dist', 'generated', '_out'] },
  js.configs.recommended,
  typescript.configs.strict,
  // `require` loads a library on first use without making its caller asynchronous.
  { rules: { eqeqeq: 'error', 'no-control-regex': 'off', '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['**/*.ts'],
    ignores: ['test/**/*.test.ts', 'test/support/**'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['**/*.ts'],
    plugins: { layout: { rules: { imports: importRule(import.meta.dirname, LAYERS) } } },
    rules: { 'layout/imports': 'error' },
  },
);
