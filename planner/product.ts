import type { Built } from '../compiler/follow-ups';
import type { ImageSettings } from '../compiler/image-config';
import type { CompileOptions } from '../compiler/options';
import type { CompiledStages } from '../compiler/stages';
import type { Diagnostics } from '../lib/diagnostics/diagnostics';
import type { Place } from '../lib/diagnostics/place';
import type { PackageFormat } from '../packaging/format';
import type { Platforms } from '../packaging/index-steps';
import type { NewPackages } from '../packaging/repository';
import type { Catalog } from '../recipes/catalog';
import type { Package } from '../recipes/expand/package';
import type { Distribution } from '../recipes/format/distribution';
import type { RootRequest } from '../recipes/plan/input';
import type { Plan, ProductNeeds, Survey } from '../recipes/plan/plan';
import type { RepositoryReader } from '../roots/reader';
import type { ImageParts } from '../roots/contents/graph';
import type { StageWalker } from './stages';

/** A check that runs programs of a package's target platform. */
export interface Trial {
  readonly pkg: Package;
  /** The words for the check in a message, such as `the trial installation`. */
  readonly label: string;
  readonly at: Place;
}

/** The result that a target asks for with its suffix, such as `apk` in `zlib/apk`. */
export interface Product {
  readonly name: string;
  /** Whether the product can be asked for as `NAME/SUFFIX`, as `all/SUFFIX`, or as both. */
  readonly scopes: readonly ('package' | 'tree')[];
  /** The scopes in which a target without a prefix is for all distributions, and not for the first alone. */
  readonly takesAllDistributions?: Product['scopes'];
  /** The format of the repository that the product writes. */
  readonly format?: PackageFormat;
  /** Whether `all` stands only for the packages that are not published. */
  readonly skipsPublished?: boolean;
  /**
   * Set for a product that describes the recipes instead of building the targets. Such a product ignores published
   * packages. The function returns the roots that must still be built.
   */
  readonly buildsOnly?: (plan: Plan) => RootRequest[];
  /** Whether a package that the target names is built even if it is published. */
  readonly buildsPublished?: boolean;
  /** Whether the result waits only for its own files, and for no test or later download. */
  readonly skipsChecks?: boolean;
  /** Lists the product's own checks that run programs of the target platform. A cross build may have to skip them. */
  trials?(plan: Plan): Trial[];
  /** Whether the product needs the SHA-256 of every package in a root, even of those in the build context. */
  readonly needsAllHashes?: boolean;
  /** Whether the result is a new lock file, so that the old one does not apply. */
  readonly renewsLock?: boolean;
  /** Adds the stages that the product needs to the walker, which already has the builds of the targets. */
  needs?(targets: readonly Package[], walker: StageWalker, diagnostics: Diagnostics): Partial<ProductNeeds>;
  /**
   * Gives the product's graph. Calling `stages` compiles the plan's stages. `isConcluded` says that the graph already
   * writes the repository's index, so the method `conclude` is not called to add one.
   */
  graph(
    plan: Plan,
    stages: () => CompiledStages,
    options: CompileOptions,
  ): Built & Partial<NewPackages> & { readonly isConcluded?: boolean };
  /** Reads the facts about repositories that `graph` and `conclude` need beyond the published packages. */
  survey?(plan: Plan, catalog: Catalog, reader: RepositoryReader): Promise<Survey>;
  /** Gives the files that are laid over the result of `graph`, from the records of all platforms that share an index. */
  conclude?(platforms: Platforms, options: CompileOptions): Built;
  /** Whether packages are made only for their records, so that none is signed or part of the result. */
  readonly keepsOnlyRecords?: boolean;
  /** Gives the products that take this one's place in a distribution, each for one format. */
  variantsFor?(distribution: Distribution): Product[];
  /** Set for a product that is meant to be exported as an image. It gives the parts that the image is made of. */
  partsOfImage?(plan: Plan): ImageParts;
  /**
   * The image's timestamp if the build has no SOURCE_DATE_EPOCH. If neither is set, the image has the time of the
   * build.
   */
  readonly defaultTime?: number;
  /** Gives the settings of the image, in place of the recipe's `image`. */
  image?(plan: Plan): ImageSettings;
}

export interface TargetPlan extends Plan {
  readonly product: Product;
}
