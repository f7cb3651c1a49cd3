// Holds validate, affected and why to the graphs that the frontend gives.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';

import { compareSince } from '../../../cli/compare/since';
import { openWorkspace } from '../../../cli/workspace';
import { Diagnostics } from '../../../lib/diagnostics/diagnostics';
import { inspectTree, partsToInspect } from '../../../planner/inspect';
import { commitAll } from '../../support/cli';
import { folder, write } from '../../support/files';
import { EDITS, filesOf, generatedModel, randomNumbers, withDistributions } from '../../support/generated-trees';
import { checkDistributionEdits, checkEdits, flagsFor, graphOf, targetsOf } from '../../support/planner-trials';

test('whenever an edit changes the graph of a target, why names a cause and affected names a package of it', async () => {
  assert.ok((await checkEdits(7)).includes('files'));
});

test('an edit for one distribution affects exactly the packages whose graphs change there', async () => {
  await checkDistributionEdits(Number(process.env.FUZZ_RUNS ?? 7));
});

test('narrowing a comparison changes no answer, even with cycles', async () => {
  const edits = Object.values(EDITS);
  const answerOf = (comparison) => [
    comparison.affectedNames().sort(),
    comparison
      .causes()
      .flatMap(({ way: [changed], reasons }) => reasons.map(({ message }) => `${changed.key}: ${message}`))
      .sort(),
  ];
  // With the seed 169, the edit changes a cycle far from the edited file.
  for (const seed of [169, ...Array(Number(process.env.FUZZ_RUNS ?? 28)).keys()]) {
    const random = randomNumbers(seed);
    const plain = generatedModel(random, seed % 5 === 0);
    const { packages, distributions } = seed % 6 === 5 ? withDistributions(plain, random) : { packages: plain };
    const model = packages.map((pkg) =>
      pkg.isMelange && random(3) === 0 ? { ...pkg, build: [...pkg.build, random(7)] } : pkg,
    );
    const index = 1 + random(6);
    const edit = edits[seed % edits.length](model[index], random(model[index].isMelange ? 7 : index));
    const root = folder(filesOf(model, distributions));
    // In some trees a melange file is also new, or is gone.
    const [path, fate] = [join(root, `p${random(7)}.yaml`), ['new', 'gone', 'kept', 'kept'][random(4)]];
    if (fate === 'new') rmSync(path, { force: true });
    await commitAll(root);
    const flags = {
      ...flagsFor(write(root, filesOf(model.with(index, { ...model[index], ...edit }), distributions))),
      targetPlatform: seed % 4 === 3 ? 'linux/arm64' : 'linux/amd64',
    };
    if (fate === 'gone') rmSync(path, { force: true });
    const answer = async (isExhaustive) =>
      compareSince('HEAD', await openWorkspace(flags), flags, answerOf, { isExhaustive });
    assert.deepEqual(await answer(false), await answer(true), `seed ${seed}`);
  }
});

const FAULTS = [{}, { version: '1.0-beta' }, { version: '../1' }, { build: [6] }, { script: '${{nope}} {{ nope }}' }];

test('validate refuses a target exactly if the frontend does', async () => {
  const verdicts = new Set();
  for (let seed = 0; seed < 2 * FAULTS.length; seed++) {
    const random = randomNumbers(seed);
    const plain = generatedModel(random, true);
    const { packages: model, distributions } = seed % 2 === 1 ? withDistributions(plain, random) : { packages: plain };
    const prefix = distributions ? `${['first', 'second'][random(2)]}/` : '';
    const index = random(model.length);
    const root = folder(filesOf(model.with(index, { ...model[index], ...FAULTS[seed >> 1] }), distributions));
    for (const target of targetsOf([`p${index}`, 'p6']).map((plainTarget) => prefix + plainTarget)) {
      const { catalogs, platforms } = await openWorkspace(flagsFor(root));
      const diagnostics = new Diagnostics();
      for (const part of diagnostics.attempt(() => partsToInspect(catalogs, target, platforms)) ?? [])
        diagnostics.add((await inspectTree(part.catalogs, platforms, part.target)).diagnostics.errors);
      const isRefused = !(await graphOf(await openWorkspace(flagsFor(root)), target));
      assert.equal(diagnostics.errors.length > 0, isRefused, `seed ${seed}, target ${target}`);
      verdicts.add(isRefused);
    }
  }
  assert.equal(verdicts.size, 2);
});
