import { file } from '../llb/file';
import { SCRATCH, type State } from '../llb/state';
import { quoted, refuse } from '../lib/diagnostics/diagnostics';
import type { Package } from '../recipes/expand/package';
import { formatNamed } from '../recipes/format/format-names';
import type { Input, RootRequest } from '../recipes/plan/input';
import type { PackageContext } from './package-context';
import type { Built } from './follow-ups';
import { runProgram } from './helper';
import { imageState } from './images';

/** The results of earlier stages. */
export interface Results {
  readonly files: (pkg: Package) => State;
  /** Installs a root of packages. */
  readonly root: (request: RootRequest, context: PackageContext) => State;
  /** Makes NAME/image for the context's package, from the root among these inputs. */
  readonly image: (inputs: readonly Input[], context: PackageContext) => Built;
}

/** Returns all files of a dependency, at their original paths. */
export const wholeInputState = (input: Input, results: Results, context: PackageContext): State =>
  input.pkg ? results.files(input.pkg) : input.root ? results.root(input.root, context) : externalState(input, context);

/** Keeps the symlinks of a dependency for the target from pointing into the build's own root. */
function withContainedLinks(whole: State, { dependency, root }: Input, { options, progress }: PackageContext): State {
  const meta = progress.plumbing('sysroot', `links of ${root ? 'the packages' : dependency.name.value}`, dependency.at);
  const describe = (): object => ({ dropsDatabase: root?.purpose === 'sysroot' });
  return (
    whole && runProgram(options, { command: ['sysroot', 'links'], base: whole, describe, meta, specMeta: meta }).out
  );
}

/** Returns a dependency's files, with its `from` path copied to its `to` path. */
export function inputState(input: Input, results: Results, context: PackageContext): State {
  const { dependency, from, to, isForTarget } = input;
  const whole = wholeInputState(input, results, context);
  if (from === '/' && to === '/') return whole;
  const meta = context.progress.plumbing(
    'dependency',
    `${dependency.name.value} ${from} -> ${to}`,
    dependency.from?.at ?? dependency.at,
  );
  return file(
    SCRATCH,
    [{ copy: isForTarget && from === '/' ? withContainedLinks(whole, input, context) : whole, from, to }],
    meta,
  );
}

function externalState({ dependency: { kind, name }, platform }: Input, { options, progress }: PackageContext): State {
  // An APK dependency has files only as part of a root.
  if (formatNamed(kind)) return SCRATCH;
  if (kind === 'image') return imageState(name, platform, options, progress.work('image', name.value, name.at));
  const given = options.namedContext(name.value, platform);
  const context = given === undefined ? options.fallbackContext?.(name.value) : given;
  if (context !== undefined) return context;
  return refuse(
    'MissingContext',
    `the build context ${quoted(name.value)} is not given; pass --build-context ${name.value}=FOLDER`,
    name.at,
  );
}
