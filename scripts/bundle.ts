import { chmodSync } from 'node:fs';
import { buildSync } from 'esbuild';

buildSync({
  entryPoints: ['main.ts'],
  outfile: 'dist/pkgsmith.js',
  bundle: true,
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  banner: { js: '#!/usr/bin/env node' },
  logLevel: 'warning',
});
chmodSync('dist/pkgsmith.js', 0o755);
