import { file } from '../llb/file';
import { SCRATCH, type State } from '../llb/state';
import { quoted, refuse } from '../lib/diagnostics/diagnostics';
import type { Package } from '../recipes/expand/package';
import { formatNamed } from '../recipes/format/format-names';
import type { Input, RootRequest } from '../recipes/plan/input';
import type { PackageContext } from './package-context';
import type { Built } from './follow-ups';
import { imageState } from './images';

/** The results of earlier stages. */
export interface Results {
  readonly files: (pkg: Package) => State;
  /** Installs a root of packages. */
  readonly root: (request: RootRequest, context: PackageContext) => State;
  /** Makes NAME/image for the context's package, from the root among these inputs. */
  readonly image: (inputs: readonly Input[], context: PackageContext) => Built;
}

/** Returns a dependency's files, with its `from` path copied to its `to` path. */
export function inputState(input: Input, results: Results, context: PackageContext): State {
  const { dependency, pkg, root, from, to } = input;
  const whole = pkg ? results.files(pkg) : root ? results.root(root, context) : externalState(input, context);
  if (from === '/' && to === '/') return whole;
  const meta = context.progress.plumbing(
    'dependency',
    `${dependency.name.value} ${from} -> ${to}`,
    dependency.from?.at ?? dependency.at,
  );
  return file(SCRATCH, [{ copy: whole, from, to }], meta);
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
