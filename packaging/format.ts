import type { Built } from '../compiler/follow-ups';
import type { PackageContext } from '../compiler/package-context';
import type { CompiledStages, Packer } from '../compiler/stages';
import type { Diagnostics } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import type { Output, State } from '../llb/state';
import type { Catalog, Catalogs } from '../recipes/catalog';
import type { Package } from '../recipes/expand/package';
import type { BuildScope, Distribution } from '../recipes/format/distribution';
import type { FileTree } from '../recipes/load/file-tree';
import type { FormatRules } from '../recipes/package-formats/rules';
import type { Plan, PublicKey } from '../recipes/plan/plan';
import type { Published, RepositoryFile, UpstreamIndex } from '../recipes/plan/published';
import type { RepositoryReader } from '../roots/reader';
import type { IndexSpec } from './contract/publishing';

/** The unsigned parts of a package's file. They are in `folder`, if the state holds several packages. */
export interface Packed extends Built<Output> {
  readonly folder?: string;
}

/** The new packages of one platform. */
export interface Shipment {
  /** The layers that together have the files. */
  readonly files: readonly State[];
  /** A folder with the record of each package, for the index. */
  readonly records: State;
}

/** A kind of package file with its repositories, such as APK. */
export interface PackageFormat extends FormatRules, Packer {
  /** The id of the secret that signs its repositories. */
  readonly signingSecret: string;
  /** The id of the secret that opens a protected key. */
  readonly passphraseSecret: string;
  /** Reports the parts of a recipe that the format cannot hold, apart from the name and the version. */
  check(pkg: Package, diagnostics: Diagnostics): void;
  /** Reads a public key that the Pkgfile names. */
  readKey(path: LocatedString, files: FileTree, diagnostics: Diagnostics): Promise<PublicKey | undefined>;
  /** Packs several packages of one build in one step, each into a folder of its name. */
  packTogether?(members: readonly Package[], compiled: CompiledStages): Built<Output>;
  /** Makes an unsigned repository in one step, if it has only the new packages of one recipe. */
  repositoryInOneStep?(plan: Plan, compiled: CompiledStages): Built;
  /** Signs the packed packages, and gives each its place in the repository. */
  ship(plan: Plan, packed: readonly Packed[], compiled: CompiledStages): Shipment;
  /** The path of a package's file, from the root of the repository. */
  pathOf(pkg: Package): string;
  /** Whether one index lists the packages of all architectures. */
  readonly sharesIndex: boolean;
  /** The folders with the index and with its history, from the root of the repository. */
  foldersOf(scope: BuildScope): { readonly index: string; readonly history: string };
  /** The settings of the index that only this format has. */
  settingsOf?(distribution: Distribution): Pick<IndexSpec, 'suite' | 'pool'>;
  /** Verifies the distribution's own repositories, and finds their indexes. */
  findUpstream(scope: BuildScope, reader: RepositoryReader): Promise<readonly UpstreamIndex[]>;
  /**
   * Lists the parts of a shared output or server that a distribution's repository writes to, such as a suite. Each
   * entry is a phrase for the error `SharedFile`, with its advice. Two distributions that give the same phrase get that
   * error.
   */
  claimsOf(distribution: Distribution): LocatedString[];
  /** The folder of the context in which earlier builds may have left packages for the new index. */
  earlierOutput(scope: BuildScope): { readonly folder: string; readonly ending: string } | undefined;
  /** Finds the packages of a catalog that are in the repository at `location`. */
  findPublished(location: LocatedString, catalog: Catalog, reader: RepositoryReader): Promise<Published>;
  /** Extracts the files of a published package. */
  readonly unpack: (file: RepositoryFile, context: PackageContext) => State;
}

/** Reads the distribution's public keys, if its repositories of this format are signed. */
export async function publicKeysOf(
  format: PackageFormat,
  { distribution, tree }: Catalogs,
  diagnostics: Diagnostics,
): Promise<PublicKey[] | undefined> {
  const paths = distribution[format.name]?.publicKey;
  const keys = paths && (await Promise.all(paths.map((path) => format.readKey(path, tree.files, diagnostics))));
  return keys?.flatMap((key) => key ?? []);
}

/** Finds the published packages of a catalog. It gives undefined if the distribution names no such repository. */
export async function publishedIn(
  format: PackageFormat | undefined,
  catalog: Catalog,
  reader: RepositoryReader,
): Promise<Published | undefined> {
  const location = format && catalog.scope.distribution[format.name]?.published;
  return location && format.findPublished(location, catalog, reader);
}
