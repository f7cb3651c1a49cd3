// The parts that the formats DEB and RPM share.
import { posix } from 'node:path';
import type { Mounter } from '../compiler/helper';
import type { CompileOptions } from '../compiler/options';
import { packageCopy } from '../compiler/package';
import type { CompiledStages } from '../compiler/stages';
import { nameIn } from '../lib/apk/listing';
import { DEB_NAME } from '../lib/deb/relations';
import { Diagnostics, quoted } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import { readKeyring } from '../lib/pgp/verify';
import { file } from '../llb/file';
import { type Output, SCRATCH } from '../llb/state';
import { fullVersionOf, mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import { PLAIN_NAME } from '../recipes/format/apk-names';
import { type FormatName, versionIn } from '../recipes/format/package-versions';
import type { Tree } from '../recipes/load/tree';
import type { Plan, PublicKey } from '../recipes/plan/plan';
import { downloadedNameOf } from '../recipes/plan/published';
import { isAddress } from '../roots/apk/repositories';
import { mountPackageFile } from '../roots/download';
import { remoteMounter } from '../roots/in-daemon/reader';
import { checkNameAndVersion } from './checks';
import { PGP_SIGNING_SECRET } from './contract/names';
import type { CommonPackSpec, DebIndexSpec, PgpKeySpec, Specs } from './contract/specs';
import type { PackageFormat } from './format';
import { warnOfApkRelations, warnOfForeignDependencies } from './foreign-relations';
import { ownersIn } from './owners';
import { packagingStep } from './step';

type Name = Exclude<FormatName, 'apk'>;

function check(format: Name, pkg: Package, diagnostics: Diagnostics): void {
  const title = format.toUpperCase();
  const version = checkNameAndVersion(pkg, diagnostics);
  if (format === 'deb' && PLAIN_NAME.test(pkg.name) && !DEB_NAME.test(pkg.name))
    diagnostics.error(
      'NotPackageable',
      `the name of a DEB has at least two of small letters, digits and . + -, unlike ${quoted(pkg.name)}`,
      pkg.at,
    );
  if (version && !versionIn(format, fullVersionOf(pkg)))
    diagnostics.error(
      'NotPackageable',
      `${title} cannot express the version ${quoted(version.value)}; it starts with a digit, and has only letters, digits and . + ~ ${format === 'deb' ? '-' : '_'}`,
      version.at,
    );
  const isOnlyApk = pkg.scanRules !== 'own';
  const [script] = pkg.recipe.apk?.scripts?.given.values() ?? [];
  if (script && isOnlyApk)
    diagnostics.error('NotPackageable', `this script is written for apk, so the package cannot be a ${title}`, script);
  else if (script && !pkg.recipe[format])
    diagnostics.warn('Packaging', `the ${title} does not have this script; give it its own under "${format}"`, script);
  warnOfApkRelations(format, pkg, diagnostics);
  warnOfForeignDependencies(format, pkg, diagnostics);
  const family = new Set(wholeFamilyOf(pkg).map(({ name }) => name));
  for (const { name } of isOnlyApk ? pkg.dependencies.filter((one) => !family.has(nameIn(one.name.value))) : []) {
    if (DEB_NAME.test(name.value))
      diagnostics.warn(
        'Packaging',
        `the ${title} depends on ${name.value} under that same name, which another distribution may not have`,
        name.at,
      );
    else diagnostics.error('NotPackageable', `only APK can express the dependency ${quoted(name.value)}`, name);
  }
}

async function readKey(
  format: Name,
  { pkgfile, files }: Tree,
  diagnostics: Diagnostics,
): Promise<PublicKey | undefined> {
  const written = pkgfile?.[format]?.publicKey;
  if (!written) return undefined;
  const bytes = await files.readLinked(written.value);
  try {
    if (!bytes) throw new Error('it is not a file in the tree');
    const pem = (await readKeyring(Buffer.from(bytes))).map((key) => key.armor()).join('');
    return { name: posix.basename(written.value), pem, at: written.at };
  } catch (error) {
    return diagnostics.error(
      'BadKey',
      `cannot use the public key ${quoted(written.value)}: ${(error as Error).message}`,
      written.at,
    );
  }
}

export function sharedPartsOf(format: Name): Omit<PackageFormat, 'pack' | 'repository' | 'findPublished'> {
  return {
    name: format,
    signingSecret: PGP_SIGNING_SECRET,
    isMeantFor: ({ recipe }, pkgfile) =>
      recipe.version !== undefined &&
      [recipe[format], pkgfile?.[format]?.publicKey, pkgfile?.[format]?.published].some(Boolean),
    check: (pkg, diagnostics) => check(format, pkg, diagnostics),
    readKey: (tree, diagnostics) => readKey(format, tree, diagnostics),
    earlierOutput: () => undefined,
    unpack(published, context) {
      const { pkg, options, progress } = context;
      const describe = (mount: Mounter): Specs['unpack'] => ({
        format,
        name: pkg.name,
        path: mountPackageFile(published, options, mount),
        sha256: published.sha256,
      });
      const { out } = packagingStep(
        'unpack',
        describe,
        progress.work('published', downloadedNameOf(published), pkg.at),
        context,
      );
      return file(SCRATCH, [packageCopy(out, '/', '/', pkg, options)], progress.plumbing('published', 'files', pkg.at));
    },
  };
}

/** A melange file turns off the dependencies on interpreters with its options. */
function ignoredNeedsOf({ recipe: { scan }, scanRules }: Package): string[] {
  if (scanRules === 'own') return scan?.ignoreNeeds.map(({ value }) => value) ?? [];
  return scanRules.noDepends || scanRules.noCommands ? ['cmd:*'] : [];
}

/** The spec of a packing step, but for the fields that only one format has. */
export function commonPackSpec(
  format: Name,
  pkg: Package,
  scanned: Output,
  compiled: CompiledStages,
  mount: Mounter,
): Omit<CommonPackSpec, 'architecture' | 'relations'> {
  const { url, license, scan } = pkg.recipe;
  const { options, planned, builds, runtimeInputs } = compiled;
  const accounts = pkg.fileOwners === 'root' ? undefined : builds.get(mainOf(pkg))?.root;
  const inputs = [
    ...(runtimeInputs.get(pkg) ?? []),
    ...[mainOf(pkg), pkg].flatMap((member) => planned.get(member)?.inputs ?? []),
  ];
  const stages = inputs.flatMap((input) => (input.pkg?.recipe.version ? input.pkg : []));
  const scripts = Object.entries<unknown>(pkg.recipe[format]?.scripts ?? {}).filter(([key]) =>
    /^(pre|post)/.test(key),
  ) as [string, LocatedString | undefined][];
  return {
    root: mount.read(compiled.results.files(pkg)),
    report: mount.read(scanned),
    accounts: accounts ? mount.part(accounts, '/etc') : undefined,
    origin: mainOf(pkg).name,
    version: versionIn(format, fullVersionOf(pkg)) ?? '',
    url: url?.value,
    license: license?.value,
    maintainer: pkg.maintainer,
    time: options.sourceDateEpoch ?? pkg.defaultTime,
    fileOwners: pkg.fileOwners,
    fileCapabilities: pkg.fileCapabilities,
    owners: ownersIn(format, pkg),
    followsMelange: pkg.scanRules !== 'own',
    ignoreNeeds: ignoredNeedsOf(pkg),
    ignoreProvides: scan?.ignoreProvides.map(({ value }) => value) ?? [],
    stageVersions: Object.fromEntries(
      stages.flatMap((stage) =>
        [versionIn(format, fullVersionOf(stage)) ?? []]
          .flat()
          .map((version) => [stage.name, version.replace(/-\d+$/, '')]),
      ),
    ),
    scripts: Object.fromEntries(scripts.flatMap(([key, script]) => (script ? [[key, script.value]] : []))),
  };
}

export function keySpecOf({ publicKey }: Plan, mount: Mounter): PgpKeySpec | undefined {
  return publicKey && { name: publicKey.name, armoured: publicKey.pem, secret: mount.secret(PGP_SIGNING_SECRET) };
}

/** Mounts the signed file and the indexes of the published repository. */
export function mountEarlier({ published }: Plan, options: CompileOptions, mount: Mounter): DebIndexSpec['published'] {
  if (!published?.earlier) return undefined;
  const { signed, indexes } = published.earlier;
  const pathOf = remoteMounter(
    [signed, ...indexes.map(({ location }) => location)].filter((location) => !isAddress(location)),
    options,
    mount,
  );
  return {
    release: pathOf({ location: signed }),
    indexes: indexes.map((index) => ({ path: pathOf(index), sha256: index.sha256 })),
  };
}
