import { posix } from 'node:path';
import { compareVersions, parseVersion } from '../../lib/apk/version';
import { Diagnostics, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { type Package, wholeFamilyOf } from '../expand/package';
import { nameMatcher } from '../format/glob';
import { packageArchitecture, type Platform, type Platforms } from '../format/platform';
import { decodeText } from '../load/encoding';
import { settled } from '../load/file-tree';
import type { FileSummary, ListedFile, MelangeTree } from '../load/melange-files';
import { PIPELINES_DIRECTORY } from '../load/pipeline-library';
import { OUTPUT_DIRECTORY, RECIPE_FILE, type Tree } from '../load/tree';
import { compileFile, type CompileSettings } from './compile';
import { readEnvFile } from './env-file';
import type { MelangeFile } from './format/file';
import { PATH_IS_FIXED } from './idle-settings';
import { MelangeLibrary } from './library';
import { type FileNeeds, needsOf, valuesOf } from './needs';
import { packageOf, type TreeSettings } from './package';
import { readMelangeFile } from './read';
import { SHARED_CACHE } from './steps';
import { summarize } from './summary';
import { WORKSPACE } from './variables';

const NOT_SOURCES = [
  OUTPUT_DIRECTORY,
  SHARED_CACHE.context,
  '**/APKINDEX.tar.gz',
  '**/*-r[0-9]*.apk',
  `**/${RECIPE_FILE}`,
];

/** Fills in $PKG_NAME and $PKG_ARCH in a path of the Pkgfile. */
function expandPath({ value }: LocatedString, file: MelangeFile, platform: Platform): string {
  const values = { NAME: file.package.name.value, ARCH: packageArchitecture(platform) };
  return posix.normalize(value.replace(/\$\{?PKG_(NAME|ARCH)\}?/g, (_, key: keyof typeof values) => values[key]));
}

/** A package that a melange file has, as far as its summary tells. */
export interface ListedPackage {
  readonly name: string;
  /** The version with its release. A file with a fault has none. */
  readonly version?: string;
  readonly provides: readonly string[];
  readonly priority?: number;
  readonly file: ListedFile;
  readonly buildsForPlatform: boolean;
}

/** The melange files of a tree. Each is read once, however many platforms there are. */
export class MelangeFiles {
  readonly library: MelangeLibrary;
  readonly summaries = new Map<ListedFile, FileSummary>();
  /** The paths of the melange files, the Pkgfile and its lock. */
  readonly recipePaths: readonly string[];
  private readonly parsed = new Map<ListedFile, MelangeFile | undefined>();

  constructor(
    readonly tree: Tree,
    readonly listed: MelangeTree,
  ) {
    this.library = new MelangeLibrary(tree.pipelines);
    for (const file of listed.files) {
      const bytes = file.content.status === 'fulfilled' ? file.content.value : Buffer.from('package:');
      const summary = file.summary ?? summarize(file.path, bytes, () => this.read(file));
      if (summary) this.summaries.set(file, summary);
    }
    this.recipePaths = [...listed.ownPaths, ...Array.from(this.summaries.keys(), ({ path }) => path)];
  }

  read(file: ListedFile): MelangeFile | undefined {
    if (!this.parsed.has(file)) this.parsed.set(file, readMelangeFile(decodeText(file.path, settled(file.content))));
    return this.parsed.get(file);
  }

  /** Finds a file's needs at a fraction of the cost of making its packages. It is undefined for a file with a fault. */
  needsOf(listed: ListedFile, platforms: readonly Platform[]): FileNeeds | undefined {
    const settings = this.tree.pkgfile?.melange;
    const [options, diagnostics] = [valuesOf(settings?.options ?? []), new Diagnostics()];
    const found = diagnostics.attempt((): FileNeeds | undefined => {
      const file = this.read(listed);
      if (!file) return undefined;
      const { packages, testPackages, ...others } = needsOf(
        platforms.map((platform) =>
          compileFile(
            file,
            { platform, library: this.library, environment: new Map(), options, skipsScripts: true },
            diagnostics,
          ),
        ),
      );
      return {
        packages: [...packages, ...valuesOf(settings?.packages ?? [])],
        testPackages: [...testPackages, ...valuesOf(settings?.testPackages ?? [])],
        ...others,
        sourceFolders: platforms.map((platform) => ({
          ...this.sourceOf(listed, file, platform),
          to: WORKSPACE,
          files: [],
        })),
      };
    });
    return diagnostics.errors.length === 0 ? found : undefined;
  }

  /** The source folder leaves out the recipes and the outputs of builds, so that changes to those rerun nothing. */
  sourceOf({ path }: ListedFile, file: MelangeFile, platform: Platform): TreeSettings['source'] {
    const written = this.tree.pkgfile?.melange?.sourceDir;
    const from = written ? expandPath(written, file, platform).replace(/(?<=.)\/$/, '') : posix.dirname(path);
    const patterns = this.listed.isAlone ? NOT_SOURCES : [...NOT_SOURCES, '.git', PIPELINES_DIRECTORY];
    return { from, exclude: { paths: this.recipePaths, patterns: from === '.' ? patterns : [] } };
  }
}

/** Of two files that have one name, the one that builds for the platform wins, and then the higher version, as in apk. */
function compareRivals(a: ListedPackage, b: ListedPackage): number {
  const versionOf = ({ version = '' }: ListedPackage): NonNullable<ReturnType<typeof parseVersion>> =>
    parseVersion(version) ?? [];
  const isNamesake = ({ file, name }: ListedPackage): number => Number(posix.parse(file.path).name === name);
  // A file with a fault may be the one that is meant, if it has the name as its own.
  if (!a.version || !b.version) return isNamesake(a) - isNamesake(b) || Number(!b.version) - Number(!a.version);
  return Number(a.buildsForPlatform) - Number(b.buildsForPlatform) || compareVersions(versionOf(a), versionOf(b));
}

/** The packages of the melange files for one pair of platforms. A file is compiled when one of its names is asked for. */
export class MelangeCatalog {
  readonly listed = new Map<string, ListedPackage>();
  /** For each name that two files have in the same version, the second file. */
  private readonly twins = new Map<string, ListedFile>();
  private readonly compiled = new Map<ListedFile, Package | undefined>();

  constructor(
    private readonly files: MelangeFiles,
    private readonly platforms: Platforms,
    private readonly buildArgs: ReadonlyMap<string, string>,
    private readonly diagnostics: Diagnostics,
  ) {
    for (const [file, { version, architectures, packages }] of files.summaries) {
      const buildsForPlatform =
        architectures.length === 0 || architectures.includes(packageArchitecture(platforms.target));
      for (const member of packages) {
        const [entry, rival] = [{ ...member, version, file, buildsForPlatform }, this.listed.get(member.name)];
        const order = rival ? compareRivals(entry, rival) : 1;
        if (order === 0 && version && rival?.file !== file) this.twins.set(member.name, file);
        if (order <= 0) continue;
        this.listed.set(member.name, entry);
        this.twins.delete(member.name);
      }
    }
  }

  get(name: string): Package | undefined {
    const named = (file: ListedFile | undefined): Package | undefined => {
      const main = file && this.mainOf(file);
      return main && wholeFamilyOf(main).find((member) => member.name === name);
    };
    const [pkg, twin] = [named(this.listed.get(name)?.file), named(this.twins.get(name))];
    if (pkg && twin)
      this.diagnostics.error('DuplicateName', `duplicate package name ${quoted(name)}`, twin.at, [pkg.at]);
    this.twins.delete(name);
    return pkg;
  }

  /** The main package of every file, even of one whose names other files have too. */
  mains(): Package[] {
    return [...this.files.summaries.keys()].flatMap((file) => this.mainOf(file) ?? []);
  }

  private mainOf(listed: ListedFile): Package | undefined {
    if (!this.compiled.has(listed)) {
      const diagnostics = new Diagnostics();
      const main = this.diagnostics.attempt(() => diagnostics.attempt(() => this.compile(listed, diagnostics)));
      this.diagnostics.add(diagnostics.errors);
      this.compiled.set(listed, diagnostics.errors.length === 0 ? main : undefined);
    }
    return this.compiled.get(listed);
  }

  private compile(listed: ListedFile, diagnostics: Diagnostics): Package | undefined {
    const file = this.files.read(listed);
    if (!file) return undefined;
    const { tree, library } = this.files;
    const settings = tree.pkgfile?.melange;
    const environmentOf = (paths: readonly LocatedString[] = []): Map<string, string> =>
      this.environmentOf(
        paths.map((path) => ({ ...path, value: expandPath(path, file, this.platforms.target) })),
        diagnostics,
      );
    const compileSettings: CompileSettings = {
      platform: this.platforms.target,
      library,
      environment: environmentOf(settings?.envFiles),
      options: settings?.options.map(({ value }) => value) ?? [],
    };
    const epoch = this.buildArgs.get('SOURCE_DATE_EPOCH') ?? '';
    const treeSettings: TreeSettings = {
      platforms: this.platforms,
      mirrors: tree.pkgfile?.mirrors ?? new Map(),
      packages: settings?.packages ?? [],
      testPackages: settings?.testPackages ?? [],
      testEnvironment: environmentOf(settings?.testEnvFiles),
      secrets: (settings?.secrets ?? []).filter(
        ({ given, packages }) => !given.has('packages') || nameMatcher(valuesOf(packages))(file.package.name.value),
      ),
      namespace: settings?.namespace?.value,
      maintainer: tree.pkgfile?.maintainer?.value,
      sourceDateEpoch: /^\d+$/.test(epoch) ? epoch : '0',
      source: this.files.sourceOf(listed, file, this.platforms.target),
    };
    return packageOf(compileFile(file, compileSettings, diagnostics), treeSettings, diagnostics);
  }

  /** The first file that has a variable wins. */
  private environmentOf(paths: readonly LocatedString[], diagnostics: Diagnostics): Map<string, string> {
    const read = (path: LocatedString): [string, string][] => {
      const content =
        this.files.listed.envFiles.get(path.value) ??
        refuse('UnreadableFile', `the env file ${quoted(path.value)} is not in the tree`, path);
      const variables = readEnvFile(decodeText(path.value, settled(content)));
      if (variables.has('PATH')) diagnostics.warn('IgnoredKey', `${path.value} sets PATH: ${PATH_IS_FIXED}`, path.at);
      return [...variables];
    };
    return new Map(paths.toReversed().flatMap(read));
  }
}
