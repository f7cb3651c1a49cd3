import type { Package } from '../recipes/expand/package';
import type { CompileOptions } from './options';
import { Progress } from './progress';

/** The package and the options, which every part of one package's build reads. */
export interface PackageContext {
  readonly pkg: Package;
  readonly options: CompileOptions;
  readonly progress: Progress;
}

/** Makes the context of a package. `name` is the package's name in the progress output. */
export function contextOf(pkg: Package, options: CompileOptions, name = pkg.name): PackageContext {
  return {
    pkg,
    options,
    progress: new Progress(
      { name, distribution: pkg.distribution, platforms: pkg.platforms },
      options.showPlatform ?? false,
    ),
  };
}

/** Whether the package's instructions must run again even if they are cached. */
export function ignoresCache({ pkg, options: { noCache, repeatsAfter } }: PackageContext): boolean | undefined {
  return repeatsAfter !== undefined || noCache === 'all' || noCache?.has(pkg.name);
}
