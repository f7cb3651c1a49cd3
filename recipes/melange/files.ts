import { posix } from 'node:path';
import { Diagnostics, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { once } from '../../lib/io/once';
import type { Package } from '../expand/package';
import type { BuildScope, Distribution } from '../format/distribution';
import { nameMatcher } from '../format/glob';
import { packageArchitecture, type Platform, type Platforms } from '../format/platform';
import { decodeText } from '../load/encoding';
import { settled } from '../load/file-tree';
import type { FileSummary, ListedFile, MelangeTree } from '../load/melange-files';
import { PIPELINES_DIRECTORY } from '../load/pipeline-library';
import { OUTPUT_DIRECTORY, RECIPE_FILE, type Tree } from '../load/tree';
import { type CompiledFile, compileFile, type CompileSettings, stepsOf } from './compile';
import { readEnvFile } from './env-file';
import type { MelangeFile } from './format/file';
import { PATH_IS_FIXED } from './idle-settings';
import { MelangeLibrary } from './library';
import { outlineFor, packageOf, type TreeSettings } from './package';
import { readMelangeFile } from './read';
import { SHARED_CACHE } from './steps';
import { summarize } from './summary';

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

const valuesOf = (texts: readonly LocatedString[] = []): string[] => texts.map(({ value }) => value);

/**
 * The outline of a melange file: its packages without their steps. An outline is much cheaper to compile than the full
 * packages, and gives the same plan.
 */
export interface FileOutline {
  /** The file's main package, for each pair of platforms that was asked for. */
  readonly mains: readonly Package[];
  /** The pipelines that the file uses, at any depth and under any condition. */
  readonly pipelines: readonly string[];
  /** The addresses that the file downloads from, on any of the platforms and under any condition. */
  readonly addresses: readonly string[];
}

export type FileSettings = Omit<TreeSettings, 'sourceDateEpoch' | 'isOutline'> &
  Pick<CompileSettings, 'environment' | 'options'>;

/**
 * The parsed files, keyed by the object with their bytes. Two revisions of a tree share that object for an unchanged
 * file.
 */
const parsed = new WeakMap<ListedFile['content'], MelangeFile | undefined>();

/** The melange files of a tree. Each is read once, however many platforms there are. */
export class MelangeFiles {
  readonly library: MelangeLibrary;
  readonly summaries = new Map<ListedFile, FileSummary>();
  /** The paths of the melange files, the Pkgfile and its lock. */
  readonly recipePaths: readonly string[];
  private readonly readEnvFile = once((path: string) =>
    readEnvFile(decodeText(path, settled(this.listed.envFiles.get(path)))),
  );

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

  read({ path, content }: ListedFile): MelangeFile | undefined {
    if (!parsed.has(content)) parsed.set(content, readMelangeFile(decodeText(path, settled(content))));
    return parsed.get(content);
  }

  /** The main package of a file, with its subpackages. */
  compile(
    listed: ListedFile,
    scope: BuildScope,
    sourceDateEpoch: string,
    diagnostics: Diagnostics,
  ): Package | undefined {
    const file = this.read(listed);
    if (!file) return undefined;
    const { environment, options, ...settings } = this.settingsOfSteps(listed, file, scope, diagnostics);
    return packageOf(
      compileFile(file, { platform: scope.platforms.target, library: this.library, environment, options }, diagnostics),
      { ...settings, sourceDateEpoch, isOutline: false },
      diagnostics,
    );
  }

  /** Everything that a file takes from the Pkgfile and the env files. */
  settingsOfSteps(listed: ListedFile, file: MelangeFile, scope: BuildScope, diagnostics: Diagnostics): FileSettings {
    const settings = this.tree.pkgfile?.melange;
    const environmentOf = (paths: readonly LocatedString[] = []): Map<string, string> =>
      this.environmentOf(
        paths.map((path) => ({ ...path, value: expandPath(path, file, scope.platforms.target) })),
        diagnostics,
      );
    return {
      ...this.settingsFor(listed, file, scope),
      environment: environmentOf(settings?.envFiles),
      testEnvironment: environmentOf(settings?.testEnvFiles),
      options: valuesOf(settings?.options),
    };
  }

  /**
   * Compiles a file's outline. Returns undefined if an error prevents finding the file's dependencies. Other errors are
   * not reported.
   */
  outline(listed: ListedFile, distribution: Distribution, pairs: readonly Platforms[]): FileOutline | undefined {
    const [options, diagnostics] = [valuesOf(this.tree.pkgfile?.melange?.options), new Diagnostics()];
    const found = diagnostics.attempt((): FileOutline | undefined => {
      const file = this.read(listed);
      if (!file) return undefined;
      const settings = { library: this.library, environment: new Map<never, never>(), options, skipsScripts: true };
      const unused = { testEnvironment: settings.environment, sourceDateEpoch: '0' };
      const [mains, pipelines, addresses] = [[] as Package[], new Set<string>(), new Set<string>()];
      let compiled: CompiledFile | undefined;
      for (const platforms of pairs) {
        const [treeSettings, earlier] = [this.settingsFor(listed, file, { distribution, platforms }), mains.at(-1)];
        if (earlier && !compiled?.readsPlatform) mains.push(outlineFor(treeSettings, earlier));
        else {
          compiled = compileFile(file, { ...settings, platform: platforms.target }, diagnostics);
          mains.push(packageOf(compiled, { ...treeSettings, ...unused, isOutline: true }, new Diagnostics()));
          for (const { uses, values } of stepsOf(compiled)) {
            const address = values.get('uri') ?? values.get('repository');
            if (uses) pipelines.add(uses.value);
            if (address) addresses.add(address.value);
          }
        }
      }
      return { mains, pipelines: [...pipelines], addresses: [...addresses] };
    });
    return diagnostics.errors.length === 0 ? found : undefined;
  }

  private settingsFor(
    listed: ListedFile,
    file: MelangeFile,
    { distribution, platforms }: BuildScope,
  ): Omit<TreeSettings, 'testEnvironment' | 'sourceDateEpoch' | 'isOutline'> {
    const { pkgfile } = this.tree;
    const settings = pkgfile?.melange;
    return {
      platforms,
      distribution,
      packages: settings?.packages ?? [],
      testPackages: settings?.testPackages ?? [],
      secrets: (settings?.secrets ?? []).filter(
        ({ given, packages }) => !given.has('packages') || nameMatcher(valuesOf(packages))(file.package.name.value),
      ),
      namespace: settings?.namespace?.value,
      maintainer: pkgfile?.maintainer?.value,
      source: this.sourceOf(listed, file, platforms.target),
    };
  }

  /** Reads and merges env files. If several files define a variable, the first file wins. */
  private environmentOf(paths: readonly LocatedString[], diagnostics: Diagnostics): Map<string, string> {
    const read = (path: LocatedString): [string, string][] => {
      if (!this.listed.envFiles.has(path.value))
        refuse('UnreadableFile', `the env file ${quoted(path.value)} is not in the tree`, path);
      const variables = this.readEnvFile(path.value);
      if (variables.has('PATH')) diagnostics.warn('IgnoredKey', `${path.value} sets PATH: ${PATH_IS_FIXED}`, path.at);
      return [...variables];
    };
    return new Map(paths.toReversed().flatMap(read));
  }

  /**
   * Returns the source folder of a melange file. Recipes and build outputs are excluded from it, so that changing them
   * does not rerun the build.
   */
  private sourceOf({ path }: ListedFile, file: MelangeFile, platform: Platform): TreeSettings['source'] {
    const written = this.tree.pkgfile?.melange?.sourceDir;
    const from = written ? expandPath(written, file, platform).replace(/(?<=.)\/$/, '') : posix.dirname(path);
    const patterns = this.listed.isAlone ? NOT_SOURCES : [...NOT_SOURCES, '.git', PIPELINES_DIRECTORY];
    return { from, exclude: { paths: this.recipePaths, patterns: from === '.' ? patterns : [] } };
  }
}
