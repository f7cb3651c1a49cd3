import { posix } from 'node:path';
import type { LocatedString, Place } from '../../diagnostics/place';
import { type Package, wholeFamilyOf } from '../expand/package';
import type { Dependency } from '../format/dependency';
import type { Platform } from '../format/platform';
import type { RootSettings } from '../format/root-settings';
import type { Published } from './published';

/** A root to be made of APKs. Which ones is decided later, from the repositories or the lock file. */
export interface RootRequest {
  readonly owner: Package;
  /** Tells a package's roots apart, such as `/verify`. It is empty for its build root. */
  readonly purpose: string;
  readonly platform: Platform;
  readonly at: Place;
  /** The names that are asked for, each with an optional constraint. */
  readonly world: readonly LocatedString[];
  /** The requested names that only the package of that name can meet, and no other provider. */
  readonly exactNames: readonly string[];
  /** The packages of the tree that come before those of the repositories. */
  readonly offers: readonly Package[];
  readonly settings?: RootSettings;
  /** What the tree has published for the root's platform. Such an offer is not built. */
  readonly published?: Published;
  /** Whether the owner's own APK is asked for. */
  readonly installsOwner: boolean;
}

/** One thing that is put into a build. */
export interface Input {
  readonly dependency: Dependency;
  readonly platform: Platform;
  readonly from: string;
  readonly to: string;
  /** For a dependency on a stage. */
  readonly pkg?: Package;
  /** For APK dependencies, which are gathered into one input. */
  readonly root?: RootRequest;
}

export interface Stage {
  readonly pkg: Package;
  /** Its dependencies, each followed by its transitive runtime ones. */
  readonly inputs: readonly Input[];
  /** The stages that must be built before it. */
  readonly needs: readonly Package[];
  /** What `verify` runs on, beside the package itself. */
  readonly verifyInputs?: readonly Input[];
}

export function absolutePath(path: LocatedString | undefined): string {
  return posix.join('/', path?.value ?? '');
}

export function apkDependency(name: LocatedString, runtime = false): Dependency {
  return { kind: 'apk', name, runtime, at: name.at };
}

/** The stages that a package's APK is made from: its whole build, and the runtime stages that the scan looks into. */
export function stagesToPack(pkg: Package, runtimeInputs: readonly Input[] = []): Package[] {
  return [...wholeFamilyOf(pkg), ...runtimeInputs.flatMap((input) => input.pkg ?? [])];
}
