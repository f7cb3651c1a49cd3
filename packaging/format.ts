import type { Built } from '../compiler/follow-ups';
import type { PackageContext } from '../compiler/package-context';
import type { CompiledStages, Packer } from '../compiler/stages';
import type { Diagnostics } from '../lib/diagnostics/diagnostics';
import type { Output, State } from '../llb/state';
import type { Catalogs } from '../recipes/catalog';
import type { Package } from '../recipes/expand/package';
import type { FormatName } from '../recipes/format/package-versions';
import type { Pkgfile } from '../recipes/format/pkgfile';
import type { Platforms } from '../recipes/format/platform';
import type { Tree } from '../recipes/load/tree';
import type { Plan, PublicKey } from '../recipes/plan/plan';
import type { Published, RepositoryFile } from '../recipes/plan/published';
import type { Repositories } from '../roots/apk/repositories';

/** The unsigned parts of a package's file. They are in `folder`, if the state holds several packages. */
export interface Packed extends Built<Output> {
  readonly folder?: string;
}

/** A kind of package file with its repositories, such as APK. */
export interface PackageFormat extends Packer {
  /** The name of the format. It is also the suffix of the targets that write a repository. */
  readonly name: FormatName;
  /** The id of the secret that signs its repositories. */
  readonly signingSecret: string;
  /** Whether the recipe or the tree is written to give this format, so that `validate` checks that it can. */
  isMeantFor(pkg: Package, pkgfile: Pkgfile | undefined): boolean;
  /** Reports a name or a version that the format cannot hold. */
  check(pkg: Package, diagnostics: Diagnostics): void;
  /** Reads the public key of the tree, if its repositories are signed. */
  readKey(tree: Tree, diagnostics: Diagnostics): Promise<PublicKey | undefined>;
  /** Packs several packages of one build in one step, each into a folder of its name. */
  packTogether?(members: readonly Package[], compiled: CompiledStages): Built<Output>;
  /** Signs and indexes the packed packages, with those that are published. */
  repository(plan: Plan, packed: readonly Packed[], compiled: CompiledStages): Built;
  /** The folder of the context in which earlier builds may have left packages for the new index. */
  earlierOutput(
    pkgfile: Pkgfile | undefined,
    platforms: Platforms,
  ): { readonly folder: string; readonly ending: string } | undefined;
  /** Finds the packages that the tree has published. Undefined if it names no such repository. */
  findPublished(catalogs: Catalogs, platforms: Platforms, repositories: Repositories): Promise<Published | undefined>;
  /** Gives the files of a published package. */
  readonly unpack: (file: RepositoryFile, context: PackageContext) => State;
}
