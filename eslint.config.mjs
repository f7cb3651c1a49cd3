import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { importRule } from './scripts/import-rules.mjs';

const READERS = ['diagnostics', 'template', 'apk', 'recipes'];
const COMPILERS = [...READERS, 'roots', 'sbom', 'llb', 'compiler', 'packaging/contract', 'packaging/graph'];

/** Data flows one way: a folder imports only from the folders listed for it. */
const LAYERS = {
  diagnostics: [],
  image: [],
  io: [],
  proto: [],
  resolver: [],
  apk: ['io', 'resolver'],
  template: ['diagnostics'],
  recipes: READERS,
  'recipes/yaml': ['diagnostics'],
  'recipes/format': ['diagnostics', 'apk', 'template', 'recipes/yaml'],
  'recipes/load': ['diagnostics', 'recipes/yaml', 'recipes/format'],
  'recipes/expand': ['diagnostics', 'template', 'recipes/yaml', 'recipes/format', 'recipes/load'],
  'recipes/melange': [
    'diagnostics',
    'apk',
    'template',
    'recipes/yaml',
    'recipes/format',
    'recipes/load',
    'recipes/expand',
  ],
  net: ['recipes/format'],
  roots: ['diagnostics', 'apk', 'recipes'],
  sbom: ['diagnostics', 'recipes', 'roots'],
  llb: ['proto'],
  compiler: ['diagnostics', 'apk', 'recipes', 'roots', 'sbom', 'llb'],
  'packaging/contract': ['apk', 'recipes/format', 'roots'],
  'packaging/graph': COMPILERS,
  'packaging/programs': ['io', 'apk', 'recipes/format', 'recipes/expand', 'roots', 'packaging/contract'],
  helpers: [
    'diagnostics',
    'io',
    'net',
    'apk',
    'recipes/format',
    'recipes/load',
    'recipes/melange',
    'roots',
    'packaging/programs',
  ],
  frontend: [...COMPILERS, 'io', 'proto'],
  cli: [...COMPILERS, 'io', 'net'],
};

export default defineConfig(
  { ignores: ['dist', 'generated', '_out'] },
  js.configs.recommended,
  typescript.configs.strict,
  // `require` loads a library on first use without making its caller asynchronous.
  { rules: { eqeqeq: 'error', 'no-control-regex': 'off', '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['**/*.ts'],
    ignores: ['test/**/*.test.ts', 'test/support/**', 'test/apk-oracle/**'],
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
