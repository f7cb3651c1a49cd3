// Edits generated trees, and compares the commands' answers with the graphs that the frontend gives.
import assert from 'node:assert/strict';
import { compareSince } from '../../cli/compare/since';
import { everyWorkspaceFor } from '../../cli/distributions';
import { packageFolders } from '../../cli/package-folders';
import { openWorkspace } from '../../cli/workspace';
import { InputError } from '../../lib/diagnostics/diagnostics';
import { local } from '../../llb/source';
import { compile } from '../../planner/compile';
import { partsOfTarget } from '../../planner/distributions';
import { planTarget } from '../../planner/plan';
import { parseTarget, suffixesFor } from '../../planner/target';
import { asDeclared } from '../../roots/candidates';
import { commitAll } from './cli';
import { folder, write } from './files';
import {
  DISTRIBUTION_EDITS,
  EDITS,
  filesOf,
  generatedModel,
  randomNumbers,
  withDistributions,
} from './generated-trees';
import { OPTIONS } from './memory';

export const flagsFor = (root) => ({
  root,
  file: 'Pkgfile',
  buildPlatform: 'linux/amd64',
  targetPlatform: 'linux/amd64',
});

export const targetsOf = (names) => [
  ...names.flatMap((name) => [name, ...suffixesFor('package').map((suffix) => `${name}/${suffix}`)]),
  ...suffixesFor('tree').flatMap((suffix) => (suffix === 'lock' ? [] : `all/${suffix}`)),
];

/**
 * Returns the digest of a target's whole graph, or undefined if the frontend refuses the target. It takes one
 * distribution. No repository is read, so the names that the roots request are returned beside the digest.
 */
export async function graphOf({ catalogs, platforms, files }, target) {
  const folderOf = packageFolders(files);
  const requested = new Set();
  const options = {
    ...OPTIONS,
    context: (pkg) => local({ name: 'context', sharedKey: '', unique: folderOf(pkg).digest }),
    packagesOf(request) {
      for (const name of request.world) requested.add(`${request.owner.name} ${request.purpose} ${name.value}`);
      return asDeclared(request).candidates;
    },
  };
  try {
    const [part] = partsOfTarget(catalogs, target, platforms);
    const plan = await planTarget(part.catalogs, { target: part.target, platforms });
    const whole = compile(plan, options).state?.vertex.digest;
    return { whole, plan, requested: [...requested].sort().join() };
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/**
 * Checks that `why` and `affected` see every edit that changes a graph. A stride of 1 tries each edit on both kinds of
 * tree. It returns the products whose graphs have changed.
 */
export async function checkEdits(stride) {
  const edits = Object.entries(EDITS);
  const changedSuffixes = new Set();
  for (let seed = 0; seed < 2 * edits.length; seed += stride) {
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
      // A tree without repositories has no small images.
      if (!then && !today && /\/image(-sbom)?$/.test(target)) continue;
      assert.ok(then && today, where);
      const { name, product, isWholeTree } = parseTarget(target, now.catalogs.for(now.platforms));
      const names = isWholeTree ? undefined : new Set([name]);
      const causes = await compareSince('HEAD', now, flags, (one) => one.causes(), { product, names });
      for (const { way } of causes.filter(({ reasons }) => reasons.some((reason) => reason.kind !== 'dependency')))
        if (!['version', 'runtime'].includes(kind)) assert.match(way[0].pkg.name, new RegExp(`^p${index}\\b`), where);
      // A dependency's test and description are in the graph, but change nothing of the packages that are built from it.
      const roots = [...today.plan.runtimeRoots.values(), ...today.plan.testRoots.values()].flat();
      const isInstalled = roots.some(({ root }) =>
        root?.candidates.some((candidate) => candidate.name === `p${index}`),
      );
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
  return [...changedSuffixes].sort();
}

/**
 * Checks that an edit for one distribution affects a package there exactly if one of its graphs changes, and that `why`
 * has a cause exactly if the graph of the repository changes. Successive seeds take the kinds of edit in turn.
 */
export async function checkDistributionEdits(runs) {
  const edits = Object.entries(DISTRIBUTION_EDITS);
  const verdicts = new Set();
  for (let seed = 0; seed < runs; seed++) {
    const random = randomNumbers(seed);
    const tree = withDistributions(generatedModel(random, true), random);
    const [kind, edit] = edits[seed % edits.length];
    const names = Object.keys(tree.distributions);
    const edited = edit(tree, ['suffix', 'suite'].includes(kind) ? 'first' : names[random(names.length)]);
    const [filesBefore, filesNow] = [tree, edited].map(({ packages, distributions }) =>
      filesOf(packages, distributions),
    );
    const root = folder(filesBefore);
    await commitAll(root);
    const flags = flagsFor(write(root, filesNow));
    const [before, now] = [await openWorkspace(flagsFor(folder(filesBefore))), await openWorkspace(flags)];
    const withPrefix = (one, { catalogs }) =>
      one.affectedNames().map((name) => `${catalogs.distribution.name}/${name}`);
    const affected = await compareSince('HEAD', now, flags, withPrefix);

    for (const [distribution, { format }] of Object.entries(edited.distributions)) {
      const where = `seed ${seed}, the edit "${kind}", seen from ${distribution}`;
      const hasChanged = async (target) => {
        const today = await graphOf(now, `${distribution}/${target}`);
        const then = await graphOf(before, `${distribution}/${target}`);
        return today !== undefined && (today.whole !== then?.whole || today.requested !== then.requested);
      };
      for (const name of ['p2', 'p6']) {
        const isChanged = (await hasChanged(name)) || (await hasChanged(`${name}/test`));
        const isAffected = affected.includes(`${distribution}/${name}`);
        // A suffix is in the package's file, which not every test installs.
        assert.equal(
          isAffected,
          isChanged || (kind === 'suffix' && (await hasChanged(`${name}/${format}`))),
          `${where}: ${name}`,
        );
        verdicts.add(isAffected);
      }
      const target = `p2/${format}`;
      assert.ok(await graphOf(now, `${distribution}/${target}`), where);
      const { product } = parseTarget(target, new Set());
      const parts = everyWorkspaceFor(now, `${distribution}/${target}`);
      const causes = await compareSince('HEAD', now, flags, (one) => one.causes(), {
        product,
        names: new Set(['p2']),
        parts,
      });
      assert.equal(causes.length > 0, await hasChanged(target), `${where}: ${target}`);
    }
  }
  assert.equal(verdicts.size, 2);
}
