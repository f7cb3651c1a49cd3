import type { Relation, RootSpec } from '../contract/specs';
import type { Output, State } from '../../llb/state';
import { familyOf, type Package } from '../../recipes/expand/package';
import { packageArchitecture } from '../../recipes/plan/packaging';
import type { Plan } from '../../recipes/plan/plan';
import type { Input } from '../../recipes/plan/resolve';
import type { Compilation } from '../../compiler/stages';
import { inputState } from '../../compiler/inputs';
import { PackagingStep } from './step';

function rootOf({ name, recipe }: Package, relation: Relation): Omit<RootSpec, 'path'> {
  return { name, relation, isPackage: true, ignoreProvides: recipe.scan?.ignoreProvides.map(({ value }) => value) };
}

/** Scans and lints a package. The result has report.json. */
export function report(pkg: Package, plan: Plan, compilation: Compilation): Output {
  const context = compilation.builderOf(pkg);
  const step = new PackagingStep(context);
  const roots = new Map<string, RootSpec>();
  const add = (key: string, state: State, root: Omit<RootSpec, 'path'>): void => {
    if (!roots.has(key) && (state || root.relation === 'self'))
      roots.set(key, { ...root, path: step.read(state, root.isPackage) });
  };
  const addInputs = (inputs: readonly Input[], relation: Relation): void => {
    // Later dependencies win, so they are asked first.
    for (const input of inputs.toReversed()) {
      const {
        dependency: { name },
        from,
        to,
        platform,
      } = input;
      const isAsBuilt = from === '/' && to === '/' && platform.id === pkg.platforms.target.id;
      const key = isAsBuilt ? name.value : [name.value, from, to, platform.id].join(' ');
      add(
        key,
        inputState(input, compilation.results, context),
        input.pkg ? rootOf(input.pkg, relation) : { name: name.value, relation, isPackage: false },
      );
    }
  };
  const main = pkg.parent ?? pkg;
  add(pkg.name, compilation.results(pkg), rootOf(pkg, 'self'));
  for (const member of familyOf(pkg)) add(member.name, compilation.results(member), rootOf(member, 'family'));
  addInputs(plan.runtimeInputs.get(pkg) ?? [], 'runtime');
  const buildInputs = plan.stages.flatMap((stage) => (stage.pkg === pkg || stage.pkg === main ? stage.inputs : []));
  // What a parent runs with is the better answer for its subpackages than its toolchain.
  addInputs(
    buildInputs.filter(({ dependency }) => dependency.runtime),
    'build',
  );
  addInputs(buildInputs, 'build');
  if (main.recipe.variant === 'alpine')
    add('the Alpine base', compilation.builds.get(main)?.prepared ?? null, {
      name: 'alpine',
      relation: 'build',
      isPackage: false,
      isBase: true,
    });

  const { version, release, description, checks, scan } = pkg.recipe;
  const { target } = pkg.platforms;
  const identity = {
    name: pkg.name,
    version: version?.value,
    release,
    architecture: packageArchitecture(target),
    description: description?.value,
  };
  const spec = {
    identity,
    machine: target.machine,
    allow: checks?.allow ?? [],
    ignoreNeeds: scan?.ignoreNeeds.map(({ value }) => value),
    roots: [...roots.values()],
  };
  const { out } = step.run('report', spec, context.progress.work('scan', 'files, needs and lint', pkg.at));
  context.packagingWarnings.push({
    state: out,
    places: [pkg.at, ...[scan?.ignoreNeeds ?? [], scan?.ignoreProvides ?? []].flat().map(({ at }) => at)],
  });
  return out;
}
