// Holds validate, affected and why to the graphs that the frontend gives.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { reachOfChanges } from '../../../cli/compare/reach';
import { compareSince } from '../../../cli/compare/since';
import { packageFolders } from '../../../cli/package-folders';
import { openWorkspace } from '../../../cli/workspace';
import { InputError } from '../../../lib/diagnostics/diagnostics';
import { local } from '../../../llb/source';
import { compile } from '../../../planner/compile';
import { inspectTree } from '../../../planner/inspect';
import { planTarget } from '../../../planner/plan';
import { parseTarget, suffixesFor } from '../../../planner/target';
import { asDeclared } from '../../../roots/offers';
import { commitAll } from '../../support/cli';
import { folder, write } from '../../support/files';
import { EDITS, filesOf, generatedModel, randomNumbers } from '../../support/generated-trees';
import { OPTIONS } from '../../support/memory';

const flagsFor = (root) => ({ root, file: 'Pkgfile', buildPlatform: 'linux/amd64', targetPlatform: 'linux/amd64' });

const targetsOf = (names) => [
  ...names.flatMap((name) => [name, ...suffixesFor('package').map((suffix) => `${name}/${suffix}`)]),
  ...suffixesFor('tree').flatMap((suffix) => (suffix === 'lock' ? [] : `all/${suffix}`)),
];

/** The digest of a target's whole graph, or undefined if the frontend refuses the target. */
async function graphOf({ catalogs, platforms, files }, target) {
  const folderOf = packageFolders(files);
  const options = {
    ...OPTIONS,
    context: (pkg) => local({ name: 'context', sharedKey: '', unique: folderOf(pkg).digest }),
    rootOf: (request) => ({ packages: asDeclared(request).offers, repositories: [] }),
  };
  try {
    const plan = await planTarget(catalogs, { target, platforms });
    return { whole: compile(plan, options).state?.vertex.digest, plan };
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

test('whenever an edit changes the graph of a target, why names a cause and affected names a package of it', async () => {
  const edits = Object.entries(EDITS);
  const changedSuffixes = new Set();
  for (let seed = 0; seed < 2 * edits.length; seed++) {
    const random = randomNumbers(seed);
    const model = generatedModel(random, seed % 2 === 0);
    const [kind, edit] = edits[seed >> 1];
    const index = 1 + random(3);
    const edited = model.with(index, { ...model[index], ...edit(model[index], random(index)) });
    const root = folder(filesOf(model));
    await commitAll(root);
    const flags = flagsFor(write(root, filesOf(edited)));
    const [before, now] = [await openWorkspace(flagsFor(folder(filesOf(model)))), await openWorkspace(flags)];
    const affected = await compareSince('HEAD', now, flags, (one) => one.affectedNames());

    const asked = new Set([`p${index}`, `p${index + 1 + random(3)}`]);
    for (const target of targetsOf([...asked])) {
      const where = `seed ${seed}, the ${kind} of p${index}, target ${target}`;
      const [then, today] = [await graphOf(before, target), await graphOf(now, target)];
      assert.ok(then && today, where);
      const { name, product, isWholeTree } = parseTarget(target, now.catalogs.for(now.platforms));
      const names = isWholeTree ? undefined : new Set([name]);
      const causes = await compareSince('HEAD', now, flags, (one) => one.causes(), { product, names });
      for (const { way } of causes.filter(({ reasons }) => reasons.some((reason) => reason.kind !== 'dependency')))
        if (!['version', 'runtime'].includes(kind)) assert.match(way[0].pkg.name, new RegExp(`^p${index}\\b`), where);
      // A dependency's test and description are in the graph, but change nothing of the packages that are built from it.
      const roots = [...today.plan.runtimeRoots.values(), ...today.plan.testRoots.values()].flat();
      const isInstalled = roots.some(({ root }) => root?.offers.some((offer) => offer.name === `p${index}`));
      const staysWithin = kind === 'check' || (kind === 'description' && !isInstalled);
      if (then.whole === today.whole || (staysWithin && !isWholeTree && name !== `p${index}`)) continue;
      changedSuffixes.add(product.name);
      assert.ok(
        causes.some(({ reasons }) => reasons.length > 0),
        where,
      );
      assert.ok(
        today.plan.stages.some(({ pkg }) => affected.includes(pkg.name)),
        where,
      );
      if (product.name === 'files') assert.ok(affected.includes(name), where);
    }
  }
  assert.deepEqual([...changedSuffixes].sort(), ['files', ...suffixesFor('package')].sort());
});

test('narrowing a comparison changes no answer, even with cycles', async () => {
  const edits = Object.values(EDITS);
  const ways = [() => undefined, reachOfChanges, (before, now, pairs) => reachOfChanges(before, now, pairs, 0)];
  // With the seed 169, the edit changes a cycle far from the edited file.
  for (const seed of [169, ...Array(Number(process.env.FUZZ_RUNS ?? 36)).keys()]) {
    const random = randomNumbers(seed);
    const model = generatedModel(random, seed % 5 === 0).map((pkg) =>
      pkg.isMelange && random(3) === 0 ? { ...pkg, build: [...pkg.build, random(7)] } : pkg,
    );
    const index = 1 + random(6);
    const edit = edits[seed % edits.length](model[index], random(model[index].isMelange ? 7 : index));
    const root = folder(filesOf(model));
    await commitAll(root);
    const flags = flagsFor(write(root, filesOf(model.with(index, { ...model[index], ...edit }))));
    const answers = [];
    for (const narrow of ways) {
      const names = compareSince('HEAD', await openWorkspace(flags), flags, (one) => one.affectedNames(), { narrow });
      answers.push(await names.then((all) => all.sort()));
    }
    assert.deepEqual(answers.slice(1), [answers[0], answers[0]], `seed ${seed}`);
  }
});

const FAULTS = [{}, { version: '1.0-beta' }, { version: '../1' }, { build: [6] }, { script: '${{nope}} {{ nope }}' }];

test('validate refuses a target exactly if the frontend does', async () => {
  const verdicts = new Set();
  for (let seed = 0; seed < 2 * FAULTS.length; seed++) {
    const random = randomNumbers(seed);
    const model = generatedModel(random, true);
    const index = random(model.length);
    const root = folder(filesOf(model.with(index, { ...model[index], ...FAULTS[seed >> 1] })));
    for (const target of targetsOf([`p${index}`, 'p6'])) {
      const { catalogs, platforms } = await openWorkspace(flagsFor(root));
      const { diagnostics } = await inspectTree(catalogs, platforms, target);
      const isRefused = !(await graphOf(await openWorkspace(flagsFor(root)), target));
      assert.equal(diagnostics.errors.length > 0, isRefused, `seed ${seed}, target ${target}`);
      verdicts.add(isRefused);
    }
  }
  assert.equal(verdicts.size, 2);
});
