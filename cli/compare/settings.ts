// Works out how an edit to the Pkgfile or to an env file affects the melange files whose own text is unchanged.
import { isDeepStrictEqual } from 'node:util';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { addressesOf } from '../../lib/net/mirrors';
import { type Package, wholeFamilyOf } from '../../recipes/expand/package';
import type { Platforms } from '../../recipes/format/platform';
import type { ListedFile } from '../../recipes/load/melange-files';
import { epochOfSteps } from '../../recipes/melange/catalog';
import { environmentOf } from '../../recipes/melange/compile';
import type { FileOutline, FileSettings, MelangeFiles } from '../../recipes/melange/files';
import type { MelangeFile } from '../../recipes/melange/format/file';
import type { Workspace } from '../workspace';
import { withoutPlaces } from './fingerprint';

/** The effect of changed settings on a file's steps. It is `unknown` if only the file's whole graph can tell. */
export type Effect = 'none' | 'rebuilt' | 'unknown';

/** The settings that the steps of one file read, on one pair of platforms. */
interface Readings extends Pick<FileSettings, 'environment' | 'namespace'> {
  /** The secrets' ids, and all their settings. */
  readonly secretIds: string;
  readonly secrets: string;
  readonly epoch: string;
  readonly firstAddresses: ReadonlyMap<string, string | undefined>;
  readonly testEnvironment: FileSettings['environment'];
  readonly options: readonly string[];
  readonly sourceFolder: string;
}

/** The settings that the packing of any package of a distribution may read. */
export const packingSettingsOf = ({ catalogs: { distribution, buildArgs } }: Workspace): string =>
  withoutPlaces([{ ...distribution, vars: undefined, mirrors: undefined }, buildArgs.get('SOURCE_DATE_EPOCH')]);

/**
 * The Pkgfile's settings for the roots, the packing and the indexes of a distribution. Only keys that are known to
 * matter to none of those are left out, so that a new key counts.
 */
export function settingsAroundSteps(workspace: Workspace): string {
  const { tree } = workspace.catalogs;
  const { packages, testPackages, namespace } = tree.pkgfile?.melange ?? {};
  const forTemplates = { vars: undefined, env: undefined, templates: undefined };
  const forSteps = { mirrors: undefined, mirrorOrder: undefined };
  return withoutPlaces([
    {
      ...tree.pkgfile,
      ...forTemplates,
      ...forSteps,
      requires: undefined,
      distributions: undefined,
      melange: undefined,
    },
    packingSettingsOf(workspace),
    [packages, testPackages, namespace],
  ]);
}

function readingsOf({ catalogs }: Workspace, listed: ListedFile, outline: FileOutline, platforms: Platforms): Readings {
  const [files, { distribution }] = [catalogs.melangeFiles as MelangeFiles, catalogs];
  const file = files.read(listed) as MelangeFile;
  const settings = files.settingsOfSteps(listed, file, { distribution, platforms }, new Diagnostics());
  const isMentioned = (name: string): boolean =>
    file.options.has(name) ||
    [file.at.origin.file.text, ...outline.pipelines.map((one) => files.tree.pipelines.textOf(one))].some((text) =>
      text?.includes(`options.${name}.`),
    );
  return {
    environment: environmentOf(file, settings.environment),
    secretIds: [...new Set(settings.secrets.map(({ id }) => id.value))].sort().join(),
    secrets: withoutPlaces(settings.secrets.map((secret) => ({ ...secret, packages: undefined }))),
    namespace: settings.namespace,
    epoch: epochOfSteps(catalogs.buildArgs),
    firstAddresses: new Map(outline.addresses.map((url) => [url, addressesOf(url, distribution.mirrors)[0]])),
    testEnvironment: settings.testEnvironment,
    options: settings.options.filter(isMentioned),
    sourceFolder: settings.source.from,
  };
}

/**
 * Whether some op of a package, which is compiled with the working tree's settings, would differ under the earlier
 * settings.
 */
function hasChangedOp({ steps }: Package, then: Readings, today: Readings): boolean {
  const variables = [...then.environment.keys(), ...today.environment.keys()].filter(
    (name) => then.environment.get(name) !== today.environment.get(name) && name !== 'SOURCE_DATE_EPOCH',
  );
  return steps.some(
    ({ build, environment, sources }) =>
      sources.some(({ url }) => then.firstAddresses.get(url.value) !== today.firstAddresses.get(url.value)) ||
      (build.length > 0 && (then.secretIds !== today.secretIds || variables.some((name) => !environment.has(name)))),
  );
}

/**
 * Compares the settings that a file reads in two revisions. If the effect differs between platforms, it is `unknown`.
 */
export function effectOn(
  listed: ListedFile,
  outline: FileOutline,
  { before, now }: { readonly before: Workspace; readonly now: Workspace },
): Effect {
  const { melangeFiles, distribution } = now.catalogs;
  const effectFor = ({ platforms }: Package): Effect => {
    const [then, today] = [readingsOf(before, listed, outline, platforms), readingsOf(now, listed, outline, platforms)];
    if (isDeepStrictEqual(then, today)) return 'none';
    // An option can change which steps there are, and which packages they need.
    if (then.options.join() !== today.options.join()) return 'unknown';
    // Each package carries an SBOM with the namespace, and each of its files gets the epoch as its time.
    if (then.namespace !== today.namespace || Number(then.epoch) !== Number(today.epoch)) return 'rebuilt';
    const main = melangeFiles?.compile(listed, { distribution, platforms }, today.epoch, new Diagnostics());
    return main && hasChangedOp(main, then, today) ? 'rebuilt' : 'unknown';
  };
  const [first = 'unknown', ...others] = new Diagnostics().attempt(() => outline.mains.map(effectFor)) ?? [];
  return others.every((effect) => effect === first) ? first : 'unknown';
}

const settingsOfTestRoots = ({ catalogs: { tree, distribution } }: Workspace): string =>
  withoutPlaces([tree.pkgfile?.melange?.testPackages, distribution.apk?.repositories]);

export const hasOtherTestRoots = (before: Workspace, now: Workspace): boolean =>
  settingsOfTestRoots(before) !== settingsOfTestRoots(now);

/**
 * Whether a file has a test that runs no script on some platform. Such a test makes no root, which the file's outline
 * does not show.
 */
export function hasIdleTest(listed: ListedFile, { mains }: FileOutline, { catalogs }: Workspace): boolean {
  const { melangeFiles, distribution } = catalogs;
  const isIdle = ({ test }: Package): boolean => test?.steps.every(({ build }) => build.length === 0) ?? false;
  return mains.some((outline) => {
    if (!wholeFamilyOf(outline).some(({ test }) => test)) return false;
    const scope = { distribution, platforms: outline.platforms };
    const main = new Diagnostics().attempt(() => melangeFiles?.compile(listed, scope, '0', new Diagnostics()));
    return !main || wholeFamilyOf(main).some(isIdle);
  });
}
