// Repositories with many releases of two packages that pin each other. Only the oldest pair can be installed.
import { parseConstraint } from '../../lib/apk/constraint';
import { listingOf as apkListing } from '../../lib/apk/listing';
import { Pool } from '../../lib/apk/resolver/pool';
import { resolve } from '../../lib/apk/resolver/resolve';
import { listingOfEntries } from '../../lib/deb/packages';
import { DebPool, resolveDebs } from '../../lib/deb/resolve';

/** The ways in which release `n` of a package can pin the same release of another. */
export const PINS = {
  exact: {
    deb: (name, n) => ({ depends: [`${name} (= 1.${n})`] }),
    apk: (name, n) => [`${name}=1.${n}-r0`],
  },
  range: {
    deb: (name, n) => ({ depends: [`${name} (>= 1.${n})`, `${name} (<< 1.${n + 1})`] }),
    apk: (name, n) => [`${name}>=1.${n}`, `${name}<1.${n + 1}`],
  },
  conflicts: {
    deb: (name, n) => ({ depends: [name], conflicts: [`${name} (<< 1.${n})`, `${name} (>> 1.${n})`] }),
    apk: (name, n) => [name, `!${name}<1.${n}`, `!${name}>1.${n}-r0`],
  },
};

/** The reasons why the newer pairs are of no use: the requests, and a need of the newer releases of `lib`. */
export const OBSTACLES = {
  'a request': { deb: ['app', 'lib (<< 1.2)'], apk: ['app', 'lib<1.2'] },
  'a missing package': { deb: ['app'], apk: ['app'], need: 'missing' },
  'a later dependency': { deb: ['app', 'top'], apk: ['app', 'top'] },
};

function entriesOf(format, count, pin, { need }) {
  const entry = (name, n, given) => ({
    name,
    version: format === 'deb' ? `1.${n}` : `1.${n}-r0`,
    checksum: `${name}${n}`,
    provides: [],
    ...(Array.isArray(given) ? { depends: given } : given),
  });
  const releases = Array.from({ length: count }, (_, index) => index + 1);
  const [apps, libs] = [
    releases.map((n) => entry('app', n, pin[format]('lib', n))),
    releases.map((n) => entry('lib', n, pin[format]('app', n))),
  ];
  for (const lib of need ? libs.slice(1) : []) lib.depends.push(need);
  const tops = [1, 2].map((n) => entry('top', n, [format === 'deb' ? 'lib (<< 1.2)' : 'lib<1.2']));
  return [...apps, ...libs, ...tops];
}

/** Counts each read of the version of these objects. */
function countReads(objects, counter) {
  for (const object of objects) {
    const { version } = object;
    const get = () => (counter.reads++, version);
    Object.defineProperty(object, 'version', { get });
  }
}

/** Resolves under the rules of `deb`, `apk` or `apko`. With a `counter`, it counts the looks at versions. */
export function resolvePairs(rules, count, pin, obstacle, counter) {
  const entries = entriesOf(rules === 'deb' ? 'deb' : 'apk', count, pin, obstacle);
  const chosen = ({ packages }) => packages.map(({ entry }) => `${entry.name} ${parseFloat(entry.version)}`).sort();
  if (rules === 'deb') {
    if (counter) countReads(entries, counter);
    const pool = new DebPool([{ listing: listingOfEntries(entries), priority: 500, names: [] }], 'amd64');
    return chosen(resolveDebs(pool, obstacle.deb));
  }
  const pool = new Pool([{ listing: apkListing(entries) }], 'x86_64');
  if (counter) countReads([...pool.provisionsOf('app'), ...pool.provisionsOf('lib')], counter);
  return chosen(resolve(pool, obstacle.apk.map(parseConstraint), { policy: rules }));
}
