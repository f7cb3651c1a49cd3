import { file } from '../llb/file';
import { SCRATCH, type State } from '../llb/state';
import { quoted, refuse } from '../diagnostics/diagnostics';
import type { Package } from '../recipes/expand/package';
import type { Input } from '../recipes/plan/resolve';
import type { PackageContext } from './package-context';
import { imageState } from './images';

export type Results = (pkg: Package) => State;

/** A dependency's files, at the place where they go. */
export function inputState(input: Input, results: Results, context: PackageContext): State {
  const { dependency, pkg, from, to } = input;
  const whole = pkg ? results(pkg) : externalState(input, context);
  if (from === '/' && to === '/') return whole;
  const meta = context.progress.plumbing(
    'dependency',
    `${dependency.name.value} ${from} -> ${to}`,
    dependency.from?.at ?? dependency.at,
  );
  return file(SCRATCH, [{ copy: whole, from, to }], meta);
}

function externalState({ dependency: { kind, name }, platform }: Input, { options, progress }: PackageContext): State {
  if (kind !== 'context') return imageState(name.value, platform, options, progress.work('image', name.value, name.at));
  const given = options.namedContext(name.value, platform);
  const context = given === undefined ? options.fallbackContext?.(name.value) : given;
  if (context !== undefined) return context;
  return refuse(
    'MissingContext',
    `the build context ${quoted(name.value)} is not given; pass --build-context ${name.value}=FOLDER`,
    name.at,
  );
}
