// Edits generated trees, and compares the commands' answers with the graphs that the frontend gives.
import assert from 'node:assert/strict';
import { compareSince } from '../../cli/compare/since';
import { packageFolders } from '../../cli/package-folders';
import { openWorkspace } from '../../cli/workspace';
import { InputError } from '../../lib/diagnostics/diagnostics';
import { local } from '../../llb/source';
import { compile } from '../../planner/compile';
import { planTarget } from '../../planner/plan';
import { parseTarget, suffixesFor } from '../../planner/target';
import { asDeclared } from '../../roots/candidates';
import { commitAll } from './cli';
import { folder, write } from './files';
import { EDITS, filesOf, generatedModel, randomNumbers } from './generated-trees';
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

/** The digest of a target's whole graph, or undefined if the frontend refuses the target. */
export async function graphOf({ catalogs, platforms, files }, target) {
  const folderOf = packageFolders(files);
  const options = {
    ...OPTIONS,
    context: (pkg) => local({ name: 'context', sharedKey: '', unique: folderOf(pkg).digest }),
    packagesOf: (request) => asDeclared(request).candidates,
  };
  try {
    const plan = await planTarget(catalogs, { target, platforms });
    return { whole: compile(plan, options).state?.vertex.digest, plan };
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
