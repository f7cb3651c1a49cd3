import type { Owners } from '../lib/setup/declarations';
import { SCRATCH, type State } from '../llb/state';
import { fullVersionOf, type Package } from '../recipes/expand/package';
import { ownersIn, setupOf } from '../recipes/expand/setup';
import type { OwnersSpec, SetupSpec } from '../recipes/format/owners-step';
import { WORKING_DIRECTORY } from '../recipes/expand/steps';
import type { Input } from '../recipes/plan/input';
import type { PackageContext } from './package-context';
import { type Built, built } from './follow-ups';
import { withApkScripts } from './apk-scripts';
import { runBusybox, runProgram } from './helper';
import { DEFAULT_PATH, imageSettingsOf } from './image-config';
import { inputState, type Results } from './inputs';
import { overlay, shallow } from './layers';
import { runTest } from './package-test';
import { type Run, runSteps } from './steps';

/** An image has the owners of a DEB. */
const ownersOf = (pkg: Package): Owners => ownersIn('deb', pkg);

/** Gives a package's files the numeric owners that its recipe declares. In the result of a build, root owns every file. */
function withOwners(files: State, pkg: Package, { options, progress }: PackageContext): State {
  const [{ name, recipe, fileOwners }, owners] = [pkg, ownersOf(pkg)];
  if (Object.keys(owners).length === 0 || fileOwners !== 'root' || !files) return files;
  const at = recipe.given.get('owners') ?? recipe.at;
  const { out } = runProgram<OwnersSpec>(options, {
    command: ['owners', 'set'],
    base: files,
    describe: () => ({ owners }),
    meta: progress.work('owners', name, at),
    specMeta: progress.plumbing('owners', 'settings', at),
  });
  return out;
}

/** Creates the accounts of packages whose files were laid over a root, and gives the files their named owners. */
export function withSetups(
  root: State,
  packages: readonly Package[],
  results: Results,
  context: PackageContext,
): State {
  const { pkg, options, progress } = context;
  const declaring = packages.flatMap((one) => [setupOf(one) ?? []].flat().map((setup) => ({ one, setup })));
  if (declaring.length === 0) return root;
  return runProgram<SetupSpec>(options, {
    command: ['setup', 'image'],
    base: root,
    describe: (mount) => ({
      packages: declaring.map(({ one, setup }) => ({
        record: { name: one.name, ...setup, owners: ownersOf(one) },
        root: mount.read(results.files(one)),
      })),
    }),
    meta: progress.work('accounts', declaring.map(({ one }) => one.name).join(', '), pkg.at),
    specMeta: progress.plumbing('accounts', 'settings', pkg.at),
  }).out;
}

/**
 * Overlays a package's files on its runtime dependencies, so that its own files take precedence. If the root already
 * installs the package itself, the files are not added again.
 */
export function runtimeRoot(pkg: Package, inputs: readonly Input[], results: Results, context: PackageContext): State {
  const meta = context.progress.plumbing('merge', 'runtime dependencies', pkg.at);
  const isInstalled = inputs.some(({ root }) => root?.installsOwner);
  const owned: Results = { ...results, files: (one) => withOwners(results.files(one), one, context) };
  const layers = inputs.map((input) => inputState(input, owned, context));
  const merged = shallow(overlay(isInstalled ? layers : [...layers, owned.files(pkg)], context.options, meta), meta);
  const inPlace = inputs.flatMap((input) => (input.pkg && input.from === '/' && input.to === '/' ? input.pkg : []));
  return withSetups(merged, [...new Set([...inPlace, ...(isInstalled ? [] : [pkg])])], results, context);
}

/** The folder in which a check of NAME/image finds BusyBox, because the image itself may have no shell. */
export const TOOLS = '/run/pkgsmith-tools';

/**
 * The shell of such a check. It has each BusyBox command that the image lacks as an alias. The commands are not on PATH,
 * or a program that needs one would pass the check and then fail in a container.
 */
const SHELL = `#!${TOOLS}/sh
for name in $(${TOOLS}/busybox --list); do command -v $name > /dev/null || alias $name=${TOOLS}/$name; done
eval "$2"`;

/** Makes the instructions of `verify` run as a container of the image would: as its user, and with its variables. */
function inImage({ pkg, options, progress }: PackageContext): Run['adjust'] {
  const { user, env } = imageSettingsOf(pkg);
  const script =
    'b=/bin/busybox; $b cp $b /out; for name in $($b --list); do [ $name = busybox ] || $b ln -s busybox /out/$name; done; echo "$0" > /out/shell; $b chmod 755 /out/shell';
  const mounts = [{ type: 'write', target: '/out', state: SCRATCH }] as const;
  const tools = runBusybox(
    options,
    ['sh', '-ec', script, SHELL],
    mounts,
    progress.plumbing('verify', 'tools', pkg.at),
  ).written('/out');
  return (container, step) => ({
    ...container,
    user,
    env: new Map([
      ['PKG_NAME', pkg.name],
      ['PKG_VERSION', pkg.recipe.version?.value ?? ''],
      ['PATH', DEFAULT_PATH],
      ...env,
      ...step.environment,
    ]),
    mounts: [...(container.mounts ?? []), { type: 'read', target: TOOLS, state: tools }],
  });
}

/** The root that `verify` starts with, and its shell if that is not the recipe's. */
function rootToVerify(
  inputs: readonly Input[],
  results: Results,
  context: PackageContext,
): { root: Built; shell?: string } {
  const { pkg } = context;
  if (pkg.verify?.isInImage) return { root: results.image(inputs, context), shell: `${TOOLS}/shell` };
  const [root, system] = [runtimeRoot(pkg, inputs, results, context), pkg.verify?.installsIn];
  // The distribution's root has its own shell, whichever the build has used.
  const shell = system && (system.kind === 'apk' ? '/bin/sh' : '/bin/bash');
  if (system?.kind !== 'apk' || system.image) return { root: built(root), shell };
  const own = [{ name: pkg.name, version: fullVersionOf(pkg) }];
  return { root: withApkScripts(root, own, { phase: 'verify', at: system.at }, context), shell };
}

/** Whether a package is cross-compiled, on a builder that cannot run containers of its target platform. */
export const lacksEmulator = ({ cross, platforms }: Package, { canRun }: PackageContext['options']): boolean =>
  cross !== undefined && canRun?.(platforms.target) === false;

/**
 * Runs a package's `verify` steps on the target platform, in a fresh root that has nothing from the build root. The
 * final result waits for them. A cross build leaves them out if the builder cannot run that platform.
 */
export function verify(inputs: readonly Input[], results: Results, context: PackageContext): Built {
  const { pkg } = context;
  if (lacksEmulator(pkg, context.options)) return built(SCRATCH);
  const { root, shell } = rootToVerify(inputs, results, context);
  const steps = (pkg.verify?.steps ?? []).map((step) => ({ ...step, shell, labels: ['verify', ...step.labels] }));
  const adjust = pkg.verify?.isInImage ? inImage(context) : undefined;
  // The image's user must be able to write to the working directory.
  const preparation = adjust && [{ mkdir: WORKING_DIRECTORY, mode: 0o777 }];
  const after = runSteps(
    { root: root.state, preparation, steps, platform: pkg.platforms.target, inputs, adjust },
    context,
  );
  return built(after.state, [root, after, { checks: after.state ? [after.state] : [] }]);
}

/** Runs a melange package's test, or else a package's `verify`, in a root that is made of these inputs. */
export const runChecks: typeof verify = (inputs, results, context) =>
  (context.pkg.test ? runTest : verify)(inputs, results, context);
