import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { buildSync } from 'esbuild';

// Every build starts the frontend, which should not have to parse Graphviz first. So the other roles are chunks.
const CHUNKS = ['cli/main', 'helpers/main'];

rmSync('dist', { recursive: true, force: true });
buildSync({
  entryPoints: [{ in: 'main.ts', out: 'pkgsmith' }, ...CHUNKS.map((chunk) => ({ in: `${chunk}.ts`, out: chunk }))],
  external: CHUNKS.map((chunk) => `./${chunk}`),
  supported: { 'dynamic-import': false },
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  banner: { js: '#!/usr/bin/env node' },
  logLevel: 'warning',
});
copyFileSync(require.resolve('sh-syntax/main.wasm'), 'dist/cli/shell.wasm');
chmodSync('dist/pkgsmith.js', 0o755);
