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
  'lib/setup': [],
  'lib/spdx': [],
  'lib/apk': ['lib/io', 'lib/resolver'],
  'lib/pgp': [],
  'lib/python': [],
  'lib/rpm': ['lib/io'],
  'lib/deb': ['lib/io', 'lib/resolver', 'lib/pgp', 'lib/diagnostics'],
  'lib/publish': ['lib'],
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

/** The names in node:fs that read files, or that make and remove temporary folders. */
const NOT_WRITING = [
  'BigIntStats',
  'Dirent',
  'Stats',
  'closeSync',
  'createReadStream',
  'existsSync',
  'lstatSync',
  'mkdirSync',
  'mkdtempSync',
  'readdirSync',
  'readFileSync',
  'readlinkSync',
  'readSync',
  'realpathSync',
  'rmSync',
  'statSync',
];

/** Holds files of the command to `writeFiles`. `more` names the other functions of node:fs that they may use. */
function writingRule(files, more = []) {
  const message =
    "Write a user's file with writeFiles from cli/write.ts, which never leaves a cut file or loses an edit.";
  const paths = [
    ...['fs', 'node:fs'].map((name) => ({ name, allowImportNames: [...NOT_WRITING, ...more], message })),
    ...['fs/promises', 'node:fs/promises'].map((name) => ({ name, message })),
  ];
  return { files, ignores: ['cli/write.ts'], rules: { 'no-restricted-imports': ['error', { paths }] } };
}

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
  {
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'ObjectExpression > SpreadElement > ObjectExpression',
          message: 'Write these properties in place.',
        },
      ],
    },
  },
  // These scripts run in a user's root, with its Node.
  {
    files: ['**/*.cjs'],
    languageOptions: {
      globals: { process: 'readonly', require: 'readonly', __dirname: 'readonly', __filename: 'readonly' },
    },
  },
  writingRule(['cli/**/*.ts']),
  // These files save downloads in temporary folders, open files to read them, or write to stdout.
  writingRule(['cli/download.ts', 'cli/repositories.ts'], ['createWriteStream']),
  writingRule(['cli/disk-tree.ts'], ['openSync']),
  writingRule(['cli/commands/dump.ts'], ['writeSync']),
);
