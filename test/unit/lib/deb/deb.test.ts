import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { needsWithin, roundsOf } from '../../../../lib/deb/order';
import { listingOfPackages } from '../../../../lib/deb/packages';
import { meets, parseAlternatives } from '../../../../lib/deb/relations';
import { DebPool, resolveDebs } from '../../../../lib/deb/resolve';
import { compareDebVersions } from '../../../../lib/deb/version';
import { tarFile, tarHeader } from '../../../../lib/io/tar';
import { PgpError, verifyClearSigned } from '../../../../lib/pgp/verify';
import { prepare } from '../../../../programs/deb/prepare';
import { debRepository, indexOfDebs, makeDeb, newPgpKey } from '../../../support/debs';
import { filesIn, folder, temporary } from '../../../support/files';

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 500) };

test('versions have the order that dpkg gives them', () => {
  const part = (more) =>
    fc
      .array(fc.constantFrom('0', '1', '2', '9', '10', '00', 'a', 'Z', 'rc', '.', '+', '~', ...more), { maxLength: 3 })
      .map((all) => all.join(''));
  const version = fc
    .tuple(fc.constantFrom('', '', '0:', '2:'), part([]), fc.option(part([]), { freq: 2 }))
    .map(([epoch, upstream, revision]) => `${epoch}1${upstream}${revision ? `-${revision}` : ''}`);
  const pairs = fc.sample(fc.tuple(version, version), RUNS);
  const claims = pairs.map(([a, b]) => `${a} ${['lt', 'eq', 'gt'][Math.sign(compareDebVersions(a, b)) + 1]} ${b}\n`);
  const script = 'while read -r claim; do dpkg --compare-versions $claim || echo "$claim"; done';
  assert.equal(execFileSync('sh', ['-c', script], { input: claims.join('') }).toString(), '');
});

function chosen(world, ...suites) {
  const repositories = suites.map((debs, index) => ({
    listing: listingOfPackages(indexOfDebs(debs)),
    priority: index ? 100 : 500,
    names: [`suite${index}`],
  }));
  const answer = resolveDebs(new DebPool(repositories, 'amd64'), world);
  return (
    answer.packages
      ?.map(({ entry }) => `${entry.name}-${entry.version}`)
      .sort()
      .join(' ') ?? `${answer.chain.join(' -> ')}: ${answer.cause}`
  );
}

test("Debian's relations are honoured", () => {
  const main = [
    makeDeb('base', '1', { Essential: 'yes', 'Pre-Depends': 'awk' }),
    makeDeb('gawk', '1', { Provides: 'awk' }),
    makeDeb('mawk', '1', { Provides: 'awk', Priority: 'required' }),
    makeDeb('app', '1', { Depends: 'missing | lib:any (>= 1~rc1),\n api (= 2)', Recommends: 'gawk' }),
    makeDeb('lib', '1', { Breaks: 'old (<< 2)' }),
    makeDeb('lib', '3', { Architecture: 'arm64' }),
    makeDeb('bare', '2', { Provides: 'api' }),
    makeDeb('impl', '9', { Provides: 'api (= 2)', Conflicts: 'api' }),
    makeDeb('old', '1'),
  ];
  const backports = [makeDeb('lib', '2'), makeDeb('new', '1', { Depends: 'lib (>> 1)' })];
  for (const [world, expected] of [
    [['app'], 'app-1 base-1 impl-9 lib-1 mawk-1'],
    [['gawk'], 'base-1 gawk-1'],
    [['new'], 'base-1 lib-2 mawk-1 new-1'],
    [['lib/suite1'], 'base-1 lib-2 mawk-1'],
    [['lib=2'], 'base-1 lib-2 mawk-1'],
    [['app', 'bare'], 'app 1 -> api (= 2): impl 9 conflicts with api, and so with bare 2'],
    [['lib (<< 2)', 'old'], 'old: lib 1 conflicts with old (<< 2), and so with old 1'],
    [['lib (>= 4)'], 'lib (>= 4): no version fits; the repositories have lib 1, lib 2'],
    [['gawx'], 'gawx: no repository has gawx; did you mean "gawk"?'],
  ])
    assert.equal(chosen(world, main, backports), expected);
});

test('a Pre-Depends is configured in an earlier call of dpkg', () => {
  const entries = [
    { name: 'a', preDepends: ['b'] },
    { name: 'b', depends: ['c'] },
    { name: 'c', depends: ['b'] },
    { name: 'd', depends: ['a'] },
  ].map((entry) => ({ version: '1', depends: [], provides: [], ...entry }));
  assert.deepEqual(
    roundsOf(entries, needsWithin(entries)).map((round) => round.map(({ name }) => name).join('')),
    ['bc', 'ad'],
  );
});

const edits = fc.array(
  fc.tuple(
    fc.nat(),
    fc.nat(6),
    fc.oneof(fc.constantFrom('', '\n', '\n\n', ' ', ',', '|', '(', ':'), fc.string({ maxLength: 3 })),
  ),
  { minLength: 1, maxLength: 3 },
);
const damaged = (text, all) =>
  all.reduce(
    (now, [at, length, piece]) => now.slice(0, at % now.length) + piece + now.slice((at % now.length) + length),
    text,
  );

test('a damaged index gives a valid set or a reason', () => {
  const index = indexOfDebs([
    makeDeb('aa', '1', { Depends: 'bb (>= 1) | cc', Essential: 'yes' }),
    makeDeb('bb', '1:1', { Provides: 'cc (= 1)', Conflicts: 'dd' }),
  ]);
  const property = fc.property(edits, (all) => {
    const { packages, cause } = resolveDebs(
      new DebPool([{ listing: listingOfPackages(damaged(index, all)), priority: 500, names: [] }], 'amd64'),
      ['aa'],
    );
    const isMet = (text) =>
      parseAlternatives(text).some((relation) => packages.some(({ entry }) => meets(entry, relation)));
    assert.ok(cause ?? packages.every(({ entry }) => entry.depends.every(isMet)));
  });
  fc.assert(property, RUNS);
});

test('a damaged InRelease is refused, or gives the text that was signed', async () => {
  const key = await newPgpKey();
  const { 'dists/extra/InRelease': file } = await debRepository([], key);
  const { text } = await verifyClearSigned(file, [key.publicKey]);
  const property = fc.asyncProperty(edits, async (all) => {
    const result = await verifyClearSigned(damaged(file, all), [key.publicKey]).catch((error) => error);
    assert.ok(result instanceof PgpError || result.text === text, result);
  });
  await fc.assert(property, RUNS);
});

test('a damaged or hostile package is refused with its cause', async () => {
  const faultOf = async (bytes, name = 'aa') => {
    const out = temporary();
    await prepare({ packages: [{ name, version: '1', path: join(folder({ deb: bytes }), 'deb') }] }, out);
    return filesIn(out, 'latin1').fault;
  };
  const link = tarHeader({ path: Buffer.from('./up'), type: 'symlink', link: Buffer.from('/'), mode: 0o777, time: 0 });
  const bomb = Buffer.concat([
    gzipSync(tarHeader({ path: Buffer.from('a'), type: 'file', size: 2 ** 33 - 512, mode: 0, time: 0 })),
    ...Array(3).fill(gzipSync(Buffer.alloc(2 ** 27))),
  ]);
  for (const [files, cause] of [
    [{ './../x': '' }, /^cannot use aa 1: its entry ".\/..\/x" leaves the root/],
    [gzipSync(Buffer.concat([link, tarFile('./up/x', Buffer.alloc(0), 0)])), /leads through a symlink/],
    [bomb, /unpacks to more than \d+ bytes/],
  ])
    assert.match(await faultOf(makeDeb('aa', '1', { files }).bytes), cause);
  const { bytes } = makeDeb('aa', '1');
  assert.equal(await faultOf(bytes), undefined);
  assert.match(await faultOf(bytes, 'bb'), /it says that it is aa 1/);
  const property = fc.asyncProperty(edits, async (all) =>
    assert.match(
      (await faultOf(Buffer.from(damaged(bytes.toString('latin1'), all), 'latin1'))) ?? 'cannot use aa 1: ',
      /^cannot use aa 1: /,
    ),
  );
  await fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 5 });
});
