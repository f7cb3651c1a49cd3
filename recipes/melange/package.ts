// Converts a compiled melange file to the same `Package` model that a `pkg.yaml` is read into.
import { posix } from 'node:path';
import { nameIn } from '../../lib/apk/listing';
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { addTo } from '../../lib/io/groups';
import type { Package, PackageTest, SourceFolder } from '../expand/package';
import type { Distribution } from '../format/distribution';
import type { Step } from '../expand/steps';
import { plainValues, Variables } from '../expand/variables';
import { withDistinctProvides } from '../format/apk';
import type { PackageRules } from '../format/package-rules';
import { packageArchitecture, platformOfArchitecture, type Platforms } from '../format/platform';
import { NO_INSTALLATION_KEYS, type Recipe } from '../format/recipe';
import { type CompiledFile, type CompiledMember, environmentOf } from './compile';
import type { MelangeFile, MelangeMember } from './format/file';
import { warnOfIdleKeys } from './idle-settings';
import { apkOf, capabilitiesOf, cpeOf, licenseOf, runtimeOf, scanOf } from './metadata';
import { type MelangeRoot, rootOf } from './root';
import { type StepSettings, StepWriter } from './steps';
import { architecturesOf, membersOf } from './summary';
import { outputOf, WORKSPACE } from './variables';

/** The settings that the tree and the command line add to a file. */
export interface TreeSettings {
  readonly platforms: Platforms;
  readonly distribution: Distribution;
  readonly packages: readonly LocatedString[];
  readonly testPackages: readonly LocatedString[];
  /** The variables of the env files for tests. */
  readonly testEnvironment: ReadonlyMap<string, string>;
  readonly secrets: Step['secrets'];
  readonly maintainer?: string;
  readonly namespace?: string;
  readonly sourceDateEpoch: string;
  readonly source: Pick<SourceFolder, 'from' | 'exclude'>;
  /** Leaves out the steps of the build and of the tests, and the SBOM. */
  readonly isOutline: boolean;
}

const LINKER_SPEC = '.melange.gcc.spec';
const NO_VARIABLES: ReadonlyMap<string, string> = new Map();

const distinctNames = (all: readonly LocatedString[]): LocatedString[] =>
  [...new Map(all.toReversed().map((name) => [name.value, name])).values()].reverse().filter(({ value }) => value);

function recipeOf(file: MelangeFile, member: MelangeMember, diagnostics: Diagnostics): Recipe {
  const { name, at } = member;
  const platforms = architecturesOf(file).map((text) => ({
    ...text,
    value: platformOfArchitecture(text.value)?.id ?? text.value,
  }));
  const listedAt = file.package.given.get('target-architecture');
  return {
    shell: undefined,
    buildPlatform: undefined,
    sysroot: [],
    crossCompilers: new Map(),
    checks: undefined,
    scan: undefined,
    image: undefined,
    update: undefined,
    noarch: undefined,
    ship: undefined,
    epoch: undefined,
    changelog: undefined,
    copyright: undefined,
    ...NO_INSTALLATION_KEYS,
    at,
    given: new Map([
      ...(listedAt ? [['platforms', listedAt] as const] : []),
      ['release', file.package.given.get('epoch') ?? file.package.at],
    ]),
    name,
    version: file.package.version,
    release: file.package.epoch,
    description: member.description,
    license: licenseOf(file.package),
    url: member.url,
    platforms,
    distributions: [],
    variant: 'apk',
    install: [],
    dependencies: [],
    steps: [],
    subpackages: [],
    finalize: [
      { from: { value: outputOf(name.value), at: name.at }, to: undefined, at, given: new Map<never, Place>() },
    ],
    apk: withDistinctProvides(apkOf(member, diagnostics), name.value, diagnostics),
  };
}

function sbomOf(
  file: MelangeFile,
  { name, at }: MelangeMember,
  { namespace, platforms }: TreeSettings,
  diagnostics: Diagnostics,
): PackageRules['embeddedSbom'] {
  const version = `${file.package.version.value}-r${file.package.epoch}`;
  const qualifiers = new URLSearchParams({
    arch: packageArchitecture(platforms.target),
    ...(namespace && { distro: namespace }),
  });
  const purl = `pkg:apk/${[namespace ?? 'unknown', name.value].map(encodeURIComponent).join('/')}@${version}?${qualifiers.toString()}`;
  const cpe = cpeOf(file.package, diagnostics);
  return {
    path: `/var/lib/db/sbom/${name.value}-${version}.spdx.json`,
    version,
    purl: { value: purl, at },
    cpes: cpe ? [cpe] : [],
    copyright: file.package.copyright.flatMap(({ attestation }) => attestation?.value ?? []).join('\n') || undefined,
  };
}

function rulesOf(
  file: MelangeFile,
  member: MelangeMember,
  root: MelangeRoot,
  treeSettings: TreeSettings,
  diagnostics: Diagnostics,
): PackageRules {
  const { namespace } = treeSettings;
  const melangeScan = scanOf(member, diagnostics);
  return {
    sharedFolder: undefined,
    fileOwners: { builder: root.builder },
    defaultTime: 0,
    melangeScan,
    hasOnlyApkKeys: true,
    dependsOnScriptInterpreters: false,
    ignoredNeeds: melangeScan.noDepends || melangeScan.noCommands ? ['cmd:*'] : [],
    fileCapabilities: member === file.package ? capabilitiesOf(member, diagnostics) : {},
    maintainer: treeSettings.maintainer ?? namespace,
    commit: (member.commit ?? file.package.commit)?.value,
    embeddedSbom: treeSettings.isOutline ? undefined : sbomOf(file, member, treeSettings, diagnostics),
  };
}

function testOf(
  { test, written }: CompiledMember,
  file: MelangeFile,
  shared: Pick<PackageTest, 'environment'> & { readonly providers: ReadonlyMap<string, readonly MelangeMember[]> },
  settings: StepSettings,
  treeSettings: TreeSettings,
  diagnostics: Diagnostics,
): PackageTest | undefined {
  if (!test || test.steps.length === 0) return undefined;
  const root = rootOf(test.environment, diagnostics);
  const variables = new Map(Array.from(test.environment?.environment ?? [], ([name, { value }]) => [name, value]));
  const name = written.name.value;
  // If another package of the same build provides this name, the tested package may be an empty placeholder for it, so
  // the name is requested without a version. Any other package is requested in its exact version.
  const hasStandIn = shared.providers.get(name)?.some((member) => member !== written);
  const own = hasStandIn
    ? written.name
    : { ...written.name, value: `${name}=${file.package.version.value}-r${file.package.epoch}` };
  return {
    kind: 'apk',
    install: distinctNames([own, ...test.packages.filter(({ value }) => value !== name), ...treeSettings.testPackages]),
    rootSettings: root.settings,
    environment: shared.environment,
    steps: treeSettings.isOutline
      ? []
      : new StepWriter({ ...settings, user: root.user, variables }, diagnostics).addAll(test.steps).steps,
  };
}

/** Maps each provided name to the file's packages that provide it. */
function providersAmong(members: Iterable<MelangeMember>): Map<string, MelangeMember[]> {
  const providers = new Map<string, MelangeMember[]>();
  for (const member of members)
    for (const { value } of member.dependencies?.provides ?? []) addTo(providers, nameIn(value), member);
  return providers;
}

/**
 * Makes the GCC spec file with which melange passes the package's metadata to the linker. A build gets the file only if
 * one of its scripts mentions the file's name.
 */
function linkerSpec(
  { package: { name, version, epoch } }: MelangeFile,
  writer: StepWriter,
  treeSettings: TreeSettings,
): SourceFolder['files'] {
  if (!writer.mentions(LINKER_SPEC)) return [];
  const note = {
    type: 'apk',
    os: treeSettings.namespace ?? 'unknown',
    name: name.value,
    version: `${version.value}-r${epoch}`,
    architecture: packageArchitecture(treeSettings.platforms.target),
  };
  return [{ path: LINKER_SPEC, data: Buffer.from(`*link:\n+ %{!r:--package-metadata=${JSON.stringify(note)}}\n`) }];
}

function checkNames(members: readonly MelangeMember[], diagnostics: Diagnostics): void {
  const seen = new Map<string, Place>();
  for (const { name } of members) {
    const first = seen.get(name.value);
    if (first) diagnostics.error('DuplicateName', `duplicate package name ${quoted(name.value)}`, name.at, [first]);
    else if (!/^[a-z\d][\w.+-]*$/i.test(name.value))
      diagnostics.error(
        'NotPackageable',
        `a name may have only letters, digits and . _ + -, unlike ${quoted(name.value)}`,
        name,
      );
    seen.set(name.value, name.at);
  }
}

/**
 * Converts a compiled file to its main package. The steps of the subpackages run in the same root as the main steps, so
 * all steps belong to the main package.
 */
export function packageOf(compiled: CompiledFile, treeSettings: TreeSettings, diagnostics: Diagnostics): Package {
  const { file } = compiled;
  const wanted = new Set(membersOf(file));
  const members = compiled.members.filter(({ written }) => wanted.has(written));
  checkNames([...wanted], diagnostics);
  const { isOutline } = treeSettings;
  const root = rootOf(file.environment, diagnostics);
  const wantsPrivilege = file.capabilities?.add.length ? file.capabilities.given.get('add') : undefined;
  const settings = {
    mirrors: treeSettings.distribution.mirrors,
    secrets: treeSettings.secrets,
    user: root.user,
    wantsPrivilege,
  };
  const writer = new StepWriter(settings, diagnostics);
  if (!isOutline) {
    warnOfIdleKeys(file, diagnostics);
    for (const { written, steps } of members) {
      writer.addFolder(outputOf(written.name.value), written.at);
      writer.addAll(steps, written === file.package ? [] : [written.name.value]);
    }
    // A step may have removed a package's folder.
    for (const { name, at } of wanted) writer.addFolder(outputOf(name.value), at);
  }

  const subpackages: Package[] = [];
  const folder = { path: posix.dirname(file.at.origin.file.path), templates: [] };
  const variables = new Variables().with(plainValues(file.vars));
  const environment = new Map([['SOURCE_DATE_EPOCH', treeSettings.sourceDateEpoch], ...compiled.environment]);
  const forTests = {
    environment: environmentOf(file, treeSettings.testEnvironment),
    providers: providersAmong(wanted),
  };
  const sourceFolder = { ...treeSettings.source, to: WORKSPACE, files: [] };
  const memberOf = (member: CompiledMember): Package => ({
    name: member.written.name.value,
    at: member.written.name.at,
    recipe: recipeOf(file, member.written, diagnostics),
    folder,
    distribution: treeSettings.distribution,
    platforms: treeSettings.platforms,
    rootKind: 'apk',
    variables,
    environment,
    fixedEnvironment: NO_VARIABLES,
    dependencies: runtimeOf(member.written, diagnostics).map((name) => ({
      kind: 'apk',
      name,
      runtime: true,
      isRuntimeOnly: true,
      at: name.at,
    })),
    foreignDependencies: [],
    install: [],
    steps: [],
    subpackages: [],
    claims: [],
    warnings: diagnostics.warnings,
    rootSettings: root.settings,
    sourceFolder,
    ...rulesOf(file, member.written, root, treeSettings, diagnostics),
    test: testOf(member, file, forTests, settings, treeSettings, diagnostics),
    isOutline,
    parent: undefined,
  });
  const [first, ...others] = members.map(memberOf) as [Package, ...Package[]];
  const main: Package = {
    ...first,
    subpackages,
    install: distinctNames([...compiled.packages, ...treeSettings.packages]),
    steps: writer.steps,
    sourceFolder: { ...sourceFolder, files: linkerSpec(file, writer, treeSettings) },
  };
  subpackages.push(...others.map((member) => ({ ...member, parent: main, warnings: [] })));
  return main;
}

/**
 * Copies an outline for another pair of platforms. The copy is correct only if no substitution in its file depends on
 * the platform.
 */
export function outlineFor(
  { platforms, source }: Pick<TreeSettings, 'platforms' | 'source'>,
  outline: Package,
): Package {
  const sourceFolder = { ...source, to: WORKSPACE, files: [] };
  const subpackages: Package[] = [];
  const main = { ...outline, platforms, sourceFolder, subpackages };
  subpackages.push(...outline.subpackages.map((part) => ({ ...part, platforms, sourceFolder, parent: main })));
  return main;
}
