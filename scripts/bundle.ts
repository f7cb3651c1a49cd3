// Writes dist/: a small program that picks a role, and a folder of files for each role.
import { chmodSync, copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { build, type BuildOptions, type Metafile, type Plugin, transform } from 'esbuild';
import { licensesOf } from './licenses';

const COMMON = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  logLevel: 'warning',
} as const satisfies BuildOptions;

/**
 * An esbuild plugin that puts each module that our code loads with `require` into a file of its own, so that the module
 * costs no time at start-up.
 */
function lazyModules(entries: Map<string, string>): Plugin {
  return {
    name: 'lazy modules',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, async ({ kind, importer, path, resolveDir }) => {
        if (
          kind !== 'require-call' ||
          importer.includes('node_modules') ||
          !importer.endsWith('.ts') ||
          path.includes('/vendors/')
        )
          return undefined;
        const found = await bundler.resolve(path, { kind: 'import-statement', resolveDir });
        const name = `lazy-${path.startsWith('.') ? `${basename(dirname(found.path))}-${basename(found.path, '.ts')}` : path.split('/')[0]}`;
        entries.set(name, found.path);
        return { path: `./${name}.js`, external: true };
      });
    },
  };
}

/**
 * Bundles one role, such as the frontend, into its folder of dist/. esbuild can split shared code into chunks only for
 * ES modules, so the output is converted afterwards to CommonJS, which loads synchronously.
 */
async function bundleRole(role: string): Promise<Metafile> {
  const entries = new Map([['main', `${role}/main.ts`]]);
  for (;;) {
    const count = entries.size;
    const entryPoints = Object.fromEntries([...entries].sort());
    const { outputFiles, metafile } = await build({
      ...COMMON,
      entryPoints,
      outdir: `dist/${role}`,
      format: 'esm',
      splitting: true,
      write: false,
      metafile: true,
      plugins: [lazyModules(entries)],
      // CommonJS has no `import.meta`. openpgp uses it only to load Node's own modules, for which any address will do.
      define: { 'import.meta.url': '"file:///"' },
    });
    if (entries.size > count) continue;
    mkdirSync(`dist/${role}`, { recursive: true });
    for (const { path, text } of outputFiles) {
      const { code } = await transform(text, {
        format: 'cjs',
        target: 'node20',
        minifyWhitespace: true,
        supported: { 'dynamic-import': false },
      });
      // esbuild turns a CommonJS library into a single default export, which must be unwrapped again.
      const isLibrary = /\bexport default\b/.test(text.slice(-200));
      writeFileSync(path, isLibrary ? `${code}module.exports=module.exports.default;` : code);
    }
    return metafile;
  }
}

async function main(): Promise<void> {
  rmSync('dist', { recursive: true, force: true });
  const [frontend, programs, cli] = await Promise.all([
    bundleRole('frontend'),
    bundleRole('programs'),
    bundleRole('cli'),
    build({ ...COMMON, entryPoints: ['main.ts'], outfile: 'dist/pkgsmith.js', banner: { js: '#!/usr/bin/env node' } }),
  ]);
  copyFileSync(require.resolve('sh-syntax/main.wasm'), 'dist/cli/shell.wasm');
  const sources = [frontend, programs, cli].flatMap(({ inputs }) => Object.keys(inputs));
  // The lock file's validator is code that ajv has written.
  writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licensesOf([...sources, 'node_modules/ajv']));
  chmodSync('dist/pkgsmith.js', 0o755);
  writeFileSync('generated/frontend-files.json', JSON.stringify(frontend.outputs));
}

void main();
