// Loads trees that are held in memory, for tests of the loader and the compiler.
import assert from 'node:assert/strict';
import { compile } from '../../planner/compile';
import { CAPABILITY } from '../../compiler/options';
import { encodeDefinition } from '../../llb/definition';
import { image, local } from '../../llb/source';
import { Catalogs } from '../../recipes/catalog';
import { describe, InputError } from '../../lib/diagnostics/diagnostics';
import { planTarget } from '../../planner/plan';
import { native, parsePlatform } from '../../recipes/format/platform';
import { readTree, sameFiles } from '../../recipes/load/tree';
import { contentOf } from './files';

export const AMD64 = parsePlatform('linux/amd64');

function memoryTree(files) {
  const listings = new Map([['.', new Map()]]);
  for (const path of Object.keys(files)) {
    path.split('/').forEach((name, index, parts) => {
      const parent = parts.slice(0, index).join('/') || '.';
      if (!listings.has(parent)) listings.set(parent, new Map());
      listings.get(parent).set(name, { name, kind: index < parts.length - 1 ? 'directory' : 'file' });
    });
  }
  return {
    list: async (directory) => [...(listings.get(directory)?.values() ?? [])],
    read: async (path) => Buffer.from(contentOf(files[path])),
    readLinked: async () => undefined,
  };
}

export async function load(given, args = {}) {
  const files = memoryTree({ Pkgfile: 'format: v1alpha2\n', ...given });
  const tree = await readTree(sameFiles(files), {
    pkgfile: { path: 'Pkgfile', bytes: await files.read('Pkgfile') },
    pipelineFolders: [{ files, path: '.' }],
  });
  return new Catalogs(tree, new Map(Object.entries(args)));
}

export async function plan(files, target = 'a', { args, platform = AMD64 } = {}) {
  return planTarget(await load(files, args), { target, platforms: native(platform) });
}

/** The errors of a tree that must not load, as the user sees them. */
export async function faults(...args) {
  const error = await plan(...args).then(
    () => assert.fail('the tree should not load'),
    (thrown) => thrown,
  );
  if (!(error instanceof InputError)) throw error;
  return error.diagnostics.map(describe);
}

export const warnings = async (...args) => (await plan(...args)).warnings.map(describe);

export const OPTIONS = {
  capabilities: new Set(Object.values(CAPABILITY)),
  workerPlatform: AMD64,
  ownImage: () => image({ reference: 'docker.io/library/pkgsmith:dev', platform: AMD64 }),
  context: () => local({ name: 'context', unique: 'test', sharedKey: 'test' }),
  namedContext: () => undefined,
  replacement: () => undefined,
  indexFiles: () => null,
  packagesOf: () => [],
};

export const compiled = async (...args) => compile(await plan(...args), OPTIONS).state;
export const llbBytes = async (...args) => encodeDefinition(await compiled(...args));
