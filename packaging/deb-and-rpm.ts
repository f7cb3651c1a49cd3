// The parts that the formats DEB and RPM share.
import { posix } from 'node:path';
import type { Mounter } from '../compiler/helper';
import { packageCopy } from '../compiler/package';
import type { CompiledStages } from '../compiler/stages';
import { nameIn } from '../lib/apk/listing';
import { DEB_NAME } from '../lib/deb/relations';
import { Diagnostics, quoted } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import { readKeyring } from '../lib/pgp/verify';
import { file } from '../llb/file';
import { type Output, SCRATCH } from '../llb/state';
import { DEBUG_SUFFIXES } from '../recipes/expand/on-distribution';
import { familyOf, isDebugPackage, mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import type { FileTree } from '../recipes/load/file-tree';
import { architectureIn, epochIn, versionIn } from '../recipes/package-formats';
import type { FormatRules } from '../recipes/package-formats/rules';
import type { PublicKey } from '../recipes/plan/plan';
import { downloadedNameOf } from '../recipes/plan/published';
import { mountPackageFile } from '../roots/download';
import { changelogIn } from './changelog';
import { PGP_PASSPHRASE_SECRET, PGP_SIGNING_SECRET } from './contract/names';
import type { CommonPackSpec, Specs } from './contract/specs';
import type { PackageFormat } from './format';
import { type Translator, warnOfApkRelations } from './foreign-relations';
import { declarationsOf } from './declarations';
import { ownersIn } from '../recipes/expand/setup';
import { packagingStep } from './step';

/** Reports the scripts and the dependencies that are written for APK. */
function check(format: Translator, pkg: Package, diagnostics: Diagnostics): void {
  const { name: key, title } = format;
  const [script] = pkg.recipe.apk?.scripts?.given.values() ?? [];
  if (script && pkg.hasOnlyApkKeys)
    diagnostics.error(
      'NotPackageable',
      `this script is written for apk, so the package cannot be built as ${title}`,
      script,
    );
  else if (script && !pkg.recipe[key])
    diagnostics.warn('Packaging', `the ${title} does not have this script; give it its own under "${key}"`, script);
  warnOfApkRelations(format, pkg, diagnostics);
  const family = new Set(wholeFamilyOf(pkg).map(({ name }) => name));
  for (const { name } of pkg.hasOnlyApkKeys
    ? pkg.dependencies.filter((one) => !family.has(nameIn(one.name.value)))
    : []) {
    const message = `the ${title} depends on ${name.value} under that same name, which another distribution may not have`;
    if (DEB_NAME.test(name.value)) diagnostics.warn('Packaging', message, name.at);
    else diagnostics.error('NotPackageable', `only APK can express the dependency ${quoted(name.value)}`, name);
  }
}

async function readKey(
  written: LocatedString,
  files: FileTree,
  diagnostics: Diagnostics,
): Promise<PublicKey | undefined> {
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

/**
 * The name that a debug package provides, so that users find it as they find their distribution's debug packages. The
 * list is empty if the package has that name itself, or is no debug package.
 */
export function debugNamesOf({ name: format, exactly }: FormatRules, pkg: Package): string[] {
  const usual = mainOf(pkg).name + DEBUG_SUFFIXES[format];
  return isDebugPackage(pkg) && pkg.name !== usual ? [exactly(usual, versionIn(format, pkg))] : [];
}

export function sharedPartsOf(
  rules: Translator,
): Omit<PackageFormat, 'pack' | 'ship' | 'pathOf' | 'foldersOf' | 'claimsOf' | 'findPublished' | 'findUpstream'> {
  return {
    ...rules,
    signingSecret: PGP_SIGNING_SECRET,
    passphraseSecret: PGP_PASSPHRASE_SECRET,
    sharesIndex: true,
    check: (pkg, diagnostics) => check(rules, pkg, diagnostics),
    readKey,
    earlierOutput: () => undefined,
    unpack(published, context) {
      const { pkg, options, progress } = context;
      const describe = (mount: Mounter): Specs['unpack'] => ({
        format: rules.name,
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

/**
 * Builds the fields of a packing step's spec that DEB and RPM share. `written` is the recipe's `scripts` for the
 * format.
 */
export function commonPackSpec(
  { name: format, faultOfVersion, spellVersion }: FormatRules,
  pkg: Package,
  written: object | undefined,
  scanned: Output,
  compiled: CompiledStages,
  mount: Mounter,
): Omit<CommonPackSpec, 'relations'> {
  const { url, license, scan } = pkg.recipe;
  const { options, planned, builds, runtimeInputs } = compiled;
  const accounts = pkg.fileOwners === 'root' ? undefined : builds.get(mainOf(pkg))?.root;
  const inputs = [
    ...(runtimeInputs.get(pkg) ?? []),
    ...[mainOf(pkg), pkg].flatMap((member) => planned.get(member)?.inputs ?? []),
  ];
  const stages = inputs.flatMap((input) => input.pkg ?? []);
  const scripts = Object.entries(written ?? {}).filter(([key]) => /^(pre|post|verify)/.test(key)) as [
    string,
    LocatedString | undefined,
  ][];
  const otherEpochs = familyOf(pkg).filter((member) => epochIn(format, member) !== epochIn(format, pkg));
  return {
    root: mount.read(compiled.results.files(pkg)),
    report: mount.read(scanned),
    accounts: accounts ? mount.part(accounts, '/etc') : undefined,
    origin: mainOf(pkg).name,
    version: versionIn(format, pkg),
    architecture: architectureIn(format, pkg),
    url: url?.value,
    license: license?.value,
    maintainer: pkg.maintainer,
    time: options.sourceDateEpoch ?? pkg.defaultTime,
    fileOwners: pkg.fileOwners,
    fileCapabilities: pkg.fileCapabilities,
    owners: ownersIn(format, pkg),
    followsMelange: pkg.melangeScan !== undefined,
    ignoreNeeds: pkg.ignoredNeeds,
    ignoreProvides: scan?.ignoreProvides.map(({ value }) => value) ?? [],
    stageVersions: Object.fromEntries(
      stages.flatMap((stage) => {
        const version = stage.recipe.version?.value;
        return version && !faultOfVersion(version)
          ? [[stage.name, epochIn(format, stage) + spellVersion(version)]]
          : [];
      }),
    ),
    siblingVersions: Object.fromEntries(otherEpochs.map((member) => [member.name, versionIn(format, member)])),
    changelog: changelogIn(format, pkg, compiled),
    ...declarationsOf(pkg),
    scripts: Object.fromEntries(scripts.flatMap(([key, script]) => (script ? [[key, script.value]] : []))),
  };
}
