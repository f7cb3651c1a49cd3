import type { Relation, RootSpec } from '../../helpers/packaging/specs';
import type { Output, State } from '../../llb/state';
import { familyOf, type Package } from '../../recipes/package';
import { packageArchitecture } from '../../recipes/packaging';
import type { Plan } from '../../recipes/plan';
import type { Input } from '../../recipes/resolve';
import type { Compilation } from '../compilation';
import { inputState } from '../inputs';
import { PackagingStep } from './step';

/** Scans and lints a package. The result has report.json. */
export function report(pkg: Package, plan: Plan, compilation: Compilation): Output {
  const builder = compilation.builderOf(pkg);
  const step = new PackagingStep(builder);
  const roots = new Map<string, RootSpec>();
  const add = (name: string, relation: Relation, isPackage: boolean, state: State, key = name): void => {
    if (state && !roots.has(key)) roots.set(key, { name, relation, isPackage, path: step.read(state, isPackage) });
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
      add(name.value, relation, input.pkg !== undefined, inputState(input, compilation.results, builder), key);
    }
  };
  const main = pkg.parent ?? pkg;
  roots.set(pkg.name, { name: pkg.name, relation: 'self', isPackage: true, path: step.read(compilation.results(pkg)) });
  for (const member of familyOf(pkg)) add(member.name, 'family', true, compilation.results(member));
  addInputs(plan.runtimeInputs.get(pkg) ?? [], 'runtime');
  const buildInputs = plan.stages.flatMap((stage) => (stage.pkg === pkg || stage.pkg === main ? stage.inputs : []));
  // What a parent runs with is the better answer for its subpackages than its toolchain.
  addInputs(
    buildInputs.filter(({ dependency }) => dependency.runtime),
    'build',
  );
  addInputs(buildInputs, 'build');
  if (main.recipe.variant === 'alpine')
    add('alpine', 'build', false, compilation.builds.get(main)?.prepared ?? null, 'the Alpine base');

  const { version, release, description, checks } = pkg.recipe;
  const { target } = pkg.platforms;
  const identity = {
    name: pkg.name,
    version: version?.value,
    release,
    architecture: packageArchitecture(target),
    description: description?.value,
  };
  const spec = { identity, machine: target.machine, allow: checks?.allow ?? [], roots: [...roots.values()] };
  const { out } = step.run('report', spec, builder.progress.work('scan', 'files, needs and lint', pkg.at));
  builder.notices.push({ state: out, places: [pkg.at] });
  return out;
}
