import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { importRule } from './scripts/import-rules.mjs';

const RECIPES = ['lib', 'recipes'];
const COMPILER = [...RECIPES, 'llb', 'compiler'];
const PLANNER = [...COMPILER, 'roots', 'packaging', 'planner'];

/** Data flows one way: a folder imports only from the folders listed for it. */
const LAYERS = {
  image: [],
  proto: [],
  'lib/diagnostics': [],
  'lib/io': [],
  'lib/net': ['lib'],
  'lib/resolver': [],
  'lib/spdx': [],
  'lib/apk': ['lib/io', 'lib/resolver'],
  'lib/pgp': [],
  'lib/rpm': [],
  'lib/deb': ['lib/io', 'lib/resolver', 'lib/pgp', 'lib/diagnostics'],
  'lib/template': ['lib/diagnostics'],
  recipes: RECIPES,
  'recipes/yaml': ['lib'],
  'recipes/format': ['lib', 'recipes/yaml'],
  'recipes/load': ['lib', 'recipes/yaml', 'recipes/format'],
  'recipes/expand': ['lib', 'recipes/yaml', 'recipes/format', 'recipes/load'],
  'recipes/melange': ['lib', 'recipes/yaml', 'recipes/format', 'recipes/load', 'recipes/expand'],
  llb: ['proto'],
  daemon: ['lib', 'proto', 'llb', 'recipes/load'],
  compiler: COMPILER,
  roots: [...COMPILER, 'daemon'],
  packaging: [...COMPILER, 'roots'],
  planner: PLANNER,
  programs: [...RECIPES, 'roots', 'packaging/contract'],
  frontend: [...PLANNER, 'daemon', 'proto'],
  cli: PLANNER,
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
