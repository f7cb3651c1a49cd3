// Turns dependencies into inputs: it finds their stages, works out their platforms and folders, and adds their runtime dependencies.
import { posix } from 'node:path';
import { type Diagnostics, quoted } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import type { Catalogs } from '../recipes/catalog';
import type { Package } from '../recipes/expand/package';
import { TARGET } from '../recipes/format/cross';
import type { Dependency } from '../recipes/format/dependency';
import { native, parsePlatform, type Platform } from '../recipes/format/platform';
import { satisfies, satisfiesAsSeries, seriesWarning } from '../recipes/format/version-range';
import { absolutePath, type Input } from '../recipes/plan/input';
import { findPackage } from './find';

/** The platform that a dependency is taken for, and the folder that it goes to. */
type Destination = Pick<Input, 'platform' | 'to'>;

/** A dependency that is still to be listed. */
interface Pending {
  readonly dependency: Dependency;
  /** The platform and the folder that `platform: target` resolves to for this dependency. */
  readonly target: Destination;
  /** This is set if a dependency with `platform: target` needs this one at run time, and so takes it along. */
  readonly inherited?: Destination;
}

export const runtimeOnly = ({ dependencies }: Package): Dependency[] => dependencies.filter(({ runtime }) => runtime);

export class InputLister {
  /** The package that each dependency's version range was last checked against. */
  private readonly judged = new Map<Dependency, Package>();

  constructor(
    private readonly catalogs: Catalogs,
    private readonly diagnostics: Diagnostics,
  ) {}

  /**
   * Lists dependencies in order, each followed by its transitive runtime dependencies. Only the first of equal entries
   * is kept. `target` has the platform and the default folder for the dependencies with `platform: target`.
   */
  list(
    dependencies: readonly Dependency[],
    defaultPlatform: Platform,
    target: Destination = { platform: defaultPlatform, to: '/' },
  ): Input[] {
    const inputs = new Map<string, Input>();
    const expanded = new Map<string, Set<Package>>();
    const pending: Pending[] = dependencies.map((dependency) => ({ dependency, target })).reverse();
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { dependency } = next;
      const { kind, name } = dependency;
      const { platform, to, isForTarget } = this.destinationOf(next, defaultPlatform);
      const pkg =
        kind === 'stage'
          ? findPackage(this.catalogs, name.value, native(platform), this.diagnostics, { what: 'stage', at: name.at })
          : undefined;
      if (pkg && dependency.version) this.checkVersion(dependency, dependency.version, pkg);
      const from = absolutePath(dependency.from);
      const identity = [kind, name.value, platform.id, from, to].join('\0');
      if (!inputs.has(identity)) inputs.set(identity, { dependency, platform, from, to, pkg, isForTarget });
      const inherited = isForTarget ? (next.inherited ?? { platform, to }) : undefined;
      const seen = expanded.get(inherited?.to ?? '') ?? new Set();
      if (!pkg || seen.has(pkg)) continue;
      expanded.set(inherited?.to ?? '', seen.add(pkg));
      for (const needed of runtimeOnly(pkg).reverse())
        pending.push({ dependency: needed, target: { platform, to: '/' }, inherited });
    }
    return [...inputs.values()];
  }

  private destinationOf(
    { dependency, target, inherited }: Pending,
    defaultPlatform: Platform,
  ): Destination & Pick<Input, 'isForTarget'> {
    const [written, to] = [dependency.platform, absolutePath(dependency.to)];
    const named = written?.value === TARGET ? undefined : this.platform(written);
    if (inherited)
      return { platform: named ?? inherited.platform, to: posix.resolve(inherited.to, `.${to}`), isForTarget: true };
    if (written?.value !== TARGET) return { platform: named ?? defaultPlatform, to };
    return { platform: target.platform, to: dependency.to ? to : target.to, isForTarget: true };
  }

  private checkVersion(dependency: Dependency, range: LocatedString, pkg: Package): void {
    if (this.judged.get(dependency) === pkg) return;
    this.judged.set(dependency, pkg);
    const { version } = pkg.recipe;
    const verdict = version && satisfies(version.value, range);
    if (verdict) return;
    if (version && satisfiesAsSeries(version.value, range))
      return this.diagnostics.warn('ShortVersion', seriesWarning(`${pkg.name} ${version.value}`, range), range.at);
    const reason = !version
      ? 'it has no "version"'
      : `it is ${quoted(version.value)}${verdict === false ? '' : ', which has no order: only numbers with dots and one short suffix do'}`;
    this.diagnostics.error(
      'VersionMismatch',
      `${quoted(pkg.name)} must be ${range.value}, but ${reason}`,
      { value: version?.value ?? '', at: range.at },
      [version?.at ?? pkg.at],
    );
  }

  private platform(written: LocatedString | undefined): Platform | undefined {
    return written && this.diagnostics.attempt(() => parsePlatform(written.value, written.at));
  }
}
