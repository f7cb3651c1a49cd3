// The frontend has two short cuts for reading a tree. Each must give what reading every file would.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import dockerignore from '@balena/dockerignore';
import fc from 'fast-check';
import { DiskTree } from '../../../cli/disk-tree';
import { RECIPE_PATTERNS } from '../../../frontend/context/build-context';
import { Archive } from '../../../frontend/context/packed-tree';
import { describe } from '../../../lib/diagnostics/diagnostics';
import { readTree, sameFiles } from '../../../recipes/load/tree';
import { folder, Link } from '../../support/files';

const paths = fc
  .tuple(
    fc.array(fc.constantFrom('a', 'b', '.hidden', 'é', 'long'.repeat(30)), { maxLength: 3 }),
    fc.constantFrom('pkg.yaml', 'vars.yaml', 'pkg.yml', 'x.tmpl', 'other'),
  )
  .map(([folders, name]) => [...folders, name].join('/'));
const trees = fc.dictionary(paths, fc.oneof(fc.string(), fc.constant(new Link('../vars.yaml'))), { maxKeys: 12 });
const RUNS = { seed: 1, numRuns: 60 };

async function loaded(files) {
  const { folders, diagnostics } = await readTree(sameFiles(files), { pipelineFolders: [] });
  const found = folders.map(({ path, recipe, variables, templates }) => [
    path,
    recipe,
    variables,
    templates.map((file) => file.path),
  ]);
  return { found, diagnostics: diagnostics.map(describe) };
}

test('a packed tree reads like the tree', () => {
  const property = fc.asyncProperty(trees, fc.constantFrom(undefined, 'a'), async (files, leftOut) => {
    const disk = new DiskTree(folder(files), []);
    const tar = execFileSync('tar', ['--format=gnu', '-cC', disk.root, `--exclude=${leftOut}/*`, '.']);
    assert.deepEqual(await loaded(new Archive(tar, disk, leftOut)), await loaded(disk));
  });
  return fc.assert(property, RUNS);
});

test('uploading only the recipe files loses nothing', () => {
  const matcher = dockerignore().add(RECIPE_PATTERNS);
  const property = fc.asyncProperty(trees, async (files) => {
    const uploaded = Object.fromEntries(Object.entries(files).filter(([path]) => matcher.ignores(path)));
    assert.deepEqual(await loaded(new DiskTree(folder(uploaded), [])), await loaded(new DiskTree(folder(files), [])));
  });
  return fc.assert(property, RUNS);
});
