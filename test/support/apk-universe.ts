// Generated repositories with requests, for comparing the resolver with a real apk.
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { parseConstraint } from '../../lib/apk/constraint';
import { listingOfIndex } from '../../lib/apk/listing';
import { Pool } from '../../lib/apk/resolver/pool';
import { resolve } from '../../lib/apk/resolver/resolve';

const NAMES = ['a', 'b', 'c', 'd', 'e', 'f', 'g'];
const VERSIONS = ['1.0-r0', '1.2-r1', '2.0_rc1-r0', '2.0-r0', '10-r0'];
const mostly = (usual, rare, weight = 3) => fc.oneof({ arbitrary: usual, weight }, rare);
const nothingOr = (rare, weight = 3) => mostly(fc.constant(''), rare, weight);
const glued = (...parts) => fc.tuple(...parts).map((all) => all.join(''));
const words = (word, maxLength) => fc.array(word, { maxLength }).map((all) => all.join(' '));

const name = mostly(fc.constantFrom(...NAMES), fc.constantFrom('so:x', 'so:y', 'virtual'), 4);
const bound = nothingOr(fc.constantFrom('>1.0-r0', '>=1.2', '<2.0', '<10', '=2.0-r0', '~1', '~2.0', '<=2'));
const dependency = glued(nothingOr(fc.constant('!'), 14), name, bound);
const provided = mostly(fc.constantFrom('so:x=1', 'so:x=2', 'so:y=1', 'virtual'), fc.constantFrom('g=1.5', 'f'), 6);

const pkg = (P) =>
  fc.record({
    P: fc.constant(P),
    V: fc.constantFrom(...VERSIONS),
    D: words(dependency, 2).map((all) =>
      all
        .split(' ')
        .filter((word) => parseConstraint(word)?.name !== P)
        .join(' '),
    ),
    p: nothingOr(provided, 1).map((word) => (word[0] === P ? '' : word)),
    i: nothingOr(
      glued(fc.constantFrom('a', 'b', 'so:x'), nothingOr(glued(fc.constant(' c'), bound), 1)),
      P > 'c' ? 6 : 1e6,
    ),
    k: nothingOr(fc.constantFrom('1', '5'), 1),
    repository: mostly(fc.constantFrom(0, 1), fc.constant(2), 8),
  });

/** The third repository has the tag @edge. */
export const universes = fc.record({
  packages: fc
    .tuple(...NAMES.map((one) => fc.uniqueArray(pkg(one), { minLength: 1, maxLength: 3, selector: ({ V }) => V })))
    .map((all) => all.flat()),
  world: fc.uniqueArray(glued(nothingOr(fc.constant('!'), 20), name, nothingOr(fc.constant('@edge'), 8), bound), {
    minLength: 1,
    maxLength: 3,
    selector: (word) => parseConstraint(word).name,
  }),
});

/** The text of each repository's index. */
export function indexesOf({ packages }) {
  const record = (fields) => {
    const C = `Q1${createHash('sha1').update(`${fields.P}-${fields.V}`).digest('base64')}`;
    const lines = Object.entries({ C, ...fields, A: 'x86_64', S: 1, I: 1 }).filter(
      ([key, value]) => key.length === 1 && value,
    );
    return `${lines.map(([key, value]) => `${key}:${value}\n`).join('')}\n`;
  };
  return [0, 1, 2].map((index) =>
    packages
      .filter(({ repository }) => repository === index)
      .map(record)
      .join(''),
  );
}

/** The packages that our resolver chooses, or "fails". */
export function ourAnswer(indexes, world, options = {}) {
  const repositories = indexes.map((text, index) => ({
    listing: listingOfIndex(Buffer.from(text)),
    tag: index === 2 ? 'edge' : undefined,
  }));
  const { packages } = resolve(new Pool(repositories, 'x86_64'), world.map(parseConstraint), options);
  return packages
    ? packages
        .map(({ entry }) => `${entry.name}-${entry.version}`)
        .sort()
        .join(' ')
    : 'fails';
}

const number = fc.constantFrom('0', '1', '2', '10', '01', '001', '09', '20260101');
export const versions = glued(
  fc.array(number, { minLength: 1, maxLength: 2 }).map((numbers) => ['1', ...numbers].join('.')),
  nothingOr(fc.constantFrom('a', 'b')),
  nothingOr(
    glued(fc.constantFrom('_alpha', '_rc', '_git', '_p'), nothingOr(number, 1), nothingOr(fc.constant('_p1'))),
    1,
  ),
  nothingOr(fc.constant('~abc'), 8),
  nothingOr(glued(fc.constant('-r'), number), 1),
);
