// Picks the version to move to, among those that an upstream has.
import { quoted } from '../../lib/diagnostics/diagnostics';
import { withoutCredentials } from '../../lib/net/address';

/** One version of an upstream. */
export interface Release {
  readonly version: string;
  readonly tag?: string;
  readonly commit?: string;
}

/** The rules for ordering versions. A `pkg.yaml` and a melange file have different rules. */
export interface VersionOrder {
  readonly isOrdered: (version: string) => boolean;
  readonly isPrerelease: (version: string) => boolean;
  readonly compare: (a: string, b: string) => number;
}

/** The versions that a package's upstream has, and the rules for choosing among them. */
export interface Upstream {
  readonly address: string;
  readonly releases: readonly Release[];
  readonly order: VersionOrder;
  readonly takesPrereleases?: boolean;
  /** Whether no version may be skipped. */
  readonly isSequential?: boolean;
  /** The settings that could not be honoured, and other remarks for the user. */
  readonly notes: readonly string[];
}

/**
 * An error that explains why pkgsmith cannot query a package's upstream, or cannot tell whether it has a newer version.
 */
export class CannotJudge extends Error {}

/**
 * Returns the releases that are newer than `current`, oldest first. It throws if no release is comparable with
 * `current`, or if all are older.
 */
export function newerReleases({ releases, order, takesPrereleases, address }: Upstream, current: string): Release[] {
  if (!order.isOrdered(current)) throw new CannotJudge(`its version ${quoted(current)} has no order`);
  const isDated = (version: string): boolean => /^v?\d{6}/.test(version);
  const usable = releases
    .filter(({ version }) => order.isOrdered(version))
    .filter(({ version }) => takesPrereleases || order.isPrerelease(current) || !order.isPrerelease(version))
    // Old tags such as 20091201 or 5 would otherwise be newer than every 1.2.3.
    .filter(({ version }) => (version.includes('.') || !current.includes('.')) && isDated(version) === isDated(current))
    .sort((a, b) => order.compare(a.version, b.version));
  const newest = usable.at(-1);
  const shown = withoutCredentials(address);
  if (!newest) throw new CannotJudge(`nothing at ${shown} gives a version like ${current}`);
  if (order.compare(newest.version, current) < 0)
    throw new CannotJudge(`the newest version at ${shown} is ${newest.version}, which is older than ${current}`);
  return usable.filter(({ version }) => order.compare(version, current) > 0);
}
