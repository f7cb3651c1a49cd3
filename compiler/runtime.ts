import { DATABASE_FOLDER } from '../lib/apk/install/database';
import type { Owners } from '../lib/setup/declarations';
import { exec } from '../llb/exec';
import type { State } from '../llb/state';
import { fullVersionOf, type Package } from '../recipes/expand/package';
import { ownersIn, setupOf } from '../recipes/expand/setup';
import type { OwnersSpec, SetupSpec } from '../recipes/format/owners-step';
import type { Input } from '../recipes/plan/input';
import type { PackageContext } from './package-context';
import { type Built, built } from './follow-ups';
import { runProgram } from './helper';
import { inputState, type Results } from './inputs';
import { overlay, shallow } from './layers';
import { runTest } from './package-test';
import { runSteps } from './steps';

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
function withSetups(root: State, packages: readonly Package[], results: Results, context: PackageContext): State {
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

/** Runs the scripts of one package from apk's database. It takes the package's name and version. */
const RUN_APK_SCRIPTS = `
for hook in pre-install post-install; do
  for entry in $(tar -tf "$0"); do
    case $entry in "$1-$2".*."$hook")
      tar -xOf "$0" "$entry" > "/tmp/$hook"
      chmod 755 "/tmp/$hook"
      "/tmp/$hook" "$2"
      rm "/tmp/$hook"
    esac
  done
done`;

/** pkgsmith makes a root of APKs without running their scripts, so `verify` runs those of its own package afterwards. */
function withApkScripts(root: State, { pkg, progress }: PackageContext): Built {
  const { kind, image, at } = pkg.verify?.installsIn ?? {};
  if (kind !== 'apk' || image || !at) return built(root);
  const command = {
    args: ['/bin/sh', '-ec', RUN_APK_SCRIPTS, `/${DATABASE_FOLDER}/scripts.tar`, pkg.name, fullVersionOf(pkg)],
    env: new Map([['PATH', '/usr/sbin:/usr/bin:/sbin:/bin']]),
    platform: pkg.platforms.target,
    network: 'none',
  } as const;
  const output = exec(root, command, progress.work('verify', 'the scripts for apk', at)).root;
  const message = `a script of ${pkg.name} for apk has failed, and the log above says why`;
  return built(output, [{ explained: [{ output, explain: () => [{ code: 'BadPackage', message, at }] }] }]);
}

/**
 * Runs a package's `verify` steps on the target platform, in a fresh root that has nothing from the build root. The
 * final result waits for them.
 */
export function verify(inputs: readonly Input[], results: Results, context: PackageContext): Built {
  const { pkg } = context;
  // The distribution's root has its own shell, whichever the build has used.
  const kind = pkg.verify?.installsIn?.kind;
  const shell = kind && (kind === 'apk' ? '/bin/sh' : '/bin/bash');
  const steps = (pkg.verify?.steps ?? []).map((step) => ({ ...step, shell, labels: ['verify', ...step.labels] }));
  const root = withApkScripts(runtimeRoot(pkg, inputs, results, context), context);
  const after = runSteps({ root: root.state, steps, platform: pkg.platforms.target, inputs }, context);
  return built(after.state, [root, after, { checks: after.state ? [after.state] : [] }]);
}

/** Runs a melange package's test, or else a package's `verify`, in a root that is made of these inputs. */
export const runChecks: typeof verify = (inputs, results, context) =>
  (context.pkg.test ? runTest : verify)(inputs, results, context);
