import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createMessage, revokeKey, sign } from 'openpgp';
import { NATIVE } from '../../sandbox/host';
import { bare, commitAll, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { debRepository, indexOfDebs, makeDeb, newPgpKey } from '../../support/debs';
import { filesIn, write } from '../../support/files';
import { serve } from '../../support/server';

const DEBS = [makeDeb('dpkg', '1', { Essential: 'yes' }), makeDeb('tool', '1')];
const INDEX = `dists/extra/main/binary-${NATIVE}/Packages.gz`;
const IN_RELEASE = 'dists/extra/InRelease';
const YEAR_AGO = new Date(Date.now() - 365 * 86400_000);

function treeOn(line, keyring, more = {}, install = ['tool']) {
  const deb = { repositories: [line], keyring: ['key'], ...more };
  return plainTree({
    Pkgfile: { format: 'v1alpha2', deb },
    key: keyring,
    'a/pkg.yaml': bare('a', { variant: 'deb', install }),
  });
}

test('a repository is read if it is signed in any way, flat, or allowed to be unsigned', async () => {
  const key = await newPgpKey();
  const files = await debRepository(DEBS, key);
  const message = await createMessage({ binary: Buffer.from(files['dists/extra/Release']) });
  const detached = {
    ...files,
    [IN_RELEASE]: undefined,
    'dists/extra/Release.gpg': await sign({ message, signingKeys: key.privateKey, detached: true }),
  };
  for (const [served, suite, keyring, more] of [
    [files, 'extra main', key.publicKey.armor()],
    [detached, 'extra main', key.publicKey.write()],
    [{ 'flat/Packages': indexOfDebs(DEBS) }, 'flat/', key.publicKey.armor(), { allowUnsigned: true }],
  ]) {
    const { url } = await serve(served);
    const root = treeOn(`deb ${url} ${suite}`, keyring, more);
    await pkgsmith(root, ['lock']);
    const { version, distributions } = JSON.parse(filesIn(root)['Pkgfile.lock']);
    assert.deepEqual(
      [version, Object.values(Object.values(distributions.default)[0].deb.packages).map(({ location }) => location)],
      [3, DEBS.map(({ path }) => `${url}/${path}`)],
    );
  }
});

test('each fault of a repository is an error that names it and the cause', async () => {
  const [key, other, old] = await Promise.all([
    newPgpKey(),
    newPgpKey(),
    newPgpKey({ date: YEAR_AGO, keyExpirationTime: 86400 }),
  ]);
  const files = await debRepository(DEBS, key);
  const revoked = await revokeKey({ key: key.privateKey, format: 'object' });
  const cases = [
    [files, other, /InRelease: the key \w+ is not in the keyring/],
    [files, revoked, /InRelease: the key \w+ is revoked/],
    [await debRepository(DEBS, old, { date: YEAR_AGO }), old, /InRelease: the key .*has expired/],
    [
      { ...files, [IN_RELEASE]: files[IN_RELEASE].replace('Suite', 'Suit') },
      key,
      /InRelease: the signature .* is wrong/,
    ],
    [
      { ...files, [IN_RELEASE]: `Suite: x\n\n${files[IN_RELEASE]}` },
      key,
      /InRelease: it has text outside its signed part/,
    ],
    [
      { ...files, [IN_RELEASE]: `${files[IN_RELEASE]}SHA256:\n` },
      key,
      /InRelease: it has text outside its signed part/,
    ],
    [{ ...files, [IN_RELEASE]: undefined }, key, /Release: it is not signed/],
    [await debRepository(DEBS, key, { 'Valid-Until': YEAR_AGO.toUTCString() }), key, /InRelease: it has expired on/],
    [{ ...files, [INDEX]: files[INDEX].subarray(0, 50) }, key, /Packages.gz: .*it is cut short or has been changed/],
    [
      await debRepository([DEBS[0], { ...DEBS[1], path: '../x.deb' }], key),
      key,
      /extra: its package tool 1 has no file inside the repository/,
    ],
    [{}, key, /extra: it has neither InRelease nor Release/],
  ];
  for (const [served, { publicKey }, cause] of cases) {
    const { url } = await serve(served);
    const { stderr } = await tryPkgsmith(treeOn(`${url} extra main`, publicKey.armor()), ['validate', '-t', 'a']);
    assert.match(stderr, new RegExp(`^Pkgfile:4:7: cannot use the \\w+ ${url}/.*${cause.source}`));
  }
});

test('a lock answers with no repository, and affected sees a new version in it', async () => {
  const key = await newPgpKey();
  const files = await debRepository(DEBS, key);
  const { url, requests } = await serve(files);
  const root = write(treeOn(`${url} extra main`, key.publicKey.armor()), {
    'b/pkg.yaml': bare('b', { variant: 'deb' }),
  });
  await pkgsmith(root, ['lock']);
  await commitAll(root);
  Object.assign(files, await debRepository([...DEBS, makeDeb('tool', '1+deb12u1')], key));
  await pkgsmith(root, ['lock']);
  requests.splice(0);
  assert.match(
    (await pkgsmith(root, ['why', '--since=HEAD', '-t', 'a'])).stdout,
    /locked package tool was "1" and is "1\+deb12u1"/,
  );
  assert.equal((await pkgsmith(root, ['affected', '--since=HEAD'])).stdout, 'a\n');
  write(root, { 'b/pkg.yaml': bare('b', { variant: 'deb', install: ['tool', 'other', 'Bad Name'] }) });
  assert.match((await tryPkgsmith(root, ['validate'])).stderr, /"Bad Name" is not a Debian package/);
  write(root, { 'b/pkg.yaml': bare('b', { variant: 'deb', install: ['tool', 'other'] }) });
  assert.match(
    (await tryPkgsmith(root, ['validate'])).stderr,
    /^b\/pkg.yaml:\d+:\d+: cannot install "other": Pkgfile.lock lacks other; renew/,
  );
  assert.deepEqual(requests, []);
});
