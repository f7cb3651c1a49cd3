import { quoted, refuse } from '../lib/diagnostics/diagnostics';
import type { BuildOptions } from './options';

export const UNSIGNED = 'PKGSMITH_UNSIGNED';
export const REQUIRE_CHECKS = 'PKGSMITH_REQUIRE_CHECKS';

/** The latest time, in seconds, whose nanoseconds fit into the protocol's 64 bits. */
const LATEST_EPOCH = 9_223_372_036;

/**
 * Reads the build arguments that configure the build itself: SOURCE_DATE_EPOCH, PKGSMITH_UNSIGNED,
 * PKGSMITH_REQUIRE_CHECKS, the cache namespace and the proxies.
 */
export function optionsFromBuildArgs(args: ReadonlyMap<string, string>): BuildOptions {
  // For a remote context, the frontend has already replaced the value "context" by a time. A local folder has no time,
  // so the value is dropped.
  const epoch = args.get('SOURCE_DATE_EPOCH')?.replace(/^context$/, '');
  if (epoch && !(/^\d+$/.test(epoch) && Number(epoch) <= LATEST_EPOCH)) {
    refuse(
      'BadOption',
      `the build argument SOURCE_DATE_EPOCH must be seconds since 1970, "context" or the name of a build context, not ${quoted(epoch)}`,
    );
  }
  const proxy = (scheme: string): string | undefined =>
    [...args].filter(([name]) => name.toLowerCase() === `${scheme}_proxy`).sort(([a], [b]) => (a < b ? 1 : -1))[0]?.[1];
  const proxies = { http: proxy('http'), https: proxy('https'), ftp: proxy('ftp'), no: proxy('no'), all: proxy('all') };
  return {
    sourceDateEpoch: epoch ? Number(epoch) : undefined,
    leavesUnsigned: parseFlag(UNSIGNED, args.get(UNSIGNED)),
    requiresChecks: parseFlag(REQUIRE_CHECKS, args.get(REQUIRE_CHECKS)),
    cacheNamespace: args.get('BUILDKIT_CACHE_MOUNT_NS'),
    container: { proxies: Object.values(proxies).some(Boolean) ? proxies : undefined },
  };
}

/** Reads a Boolean option. It gives undefined if the option is absent. */
export function parseFlag(what: string, value: string | undefined): boolean | undefined {
  if (!value) return undefined;
  if (/^(1|t|true|0|f|false)$/i.test(value)) return /^[1t]/i.test(value);
  return refuse('BadOption', `${what} must be true or false, not ${quoted(value)}`);
}
