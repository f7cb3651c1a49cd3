import type { Package } from '../recipes/expand/package';
import type { CompileOptions } from './options';
import { Progress } from './progress';

/** What every part of one package's build needs to know. Nothing in it changes. */
export interface PackageContext {
  readonly pkg: Package;
  readonly options: CompileOptions;
  readonly progress: Progress;
}

/** `name` is what the progress calls it. */
export function contextOf(pkg: Package, options: CompileOptions, name = pkg.name): PackageContext {
  return { pkg, options, progress: new Progress({ name, platforms: pkg.platforms }, options.showPlatform ?? false) };
}

/** Whether the package's instructions are to run again. */
export function ignoresCache({ pkg, options: { noCache } }: PackageContext): boolean | undefined {
  return noCache === 'all' || noCache?.has(pkg.name);
}
