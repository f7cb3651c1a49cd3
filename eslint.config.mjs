import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

const layers = {
  proto: [],
  llb: ['proto'],
  recipes: [],
  helpers: ['recipes'],
  compiler: ['recipes', 'llb', 'helpers'],
  frontend: ['proto', 'llb', 'recipes', 'compiler', 'helpers'],
  cli: ['llb', 'recipes', 'compiler'],
};

/** Data flows one way: a folder imports only from the folders listed for it. */
const layering = Object.entries(layers).map(([folder, allowed]) => {
  const others = Object.keys(layers).filter((other) => other !== folder && !allowed.includes(other));
  const patterns = [{ regex: `^(\\.\\./)+(${others.join('|')}|test)/`, message: 'See docs/architecture.md.' }];
  return { files: [`${folder}/**/*.ts`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default defineConfig(
  { ignores: ['dist', 'generated', '_out'] },
  js.configs.recommended,
  typescript.configs.strict,
  { rules: { eqeqeq: 'error', 'no-control-regex': 'off' } },
  {
    files: ['**/*.ts'],
    ignores: ['test/**/*.test.ts', 'test/support/**'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  layering,
);
