// The frontend reads the repositories that apt reads, and explains the files that a repository has lost.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MACHINE } from '../../sandbox/apk-files';
import { build, failure, FRONTEND, pkgfile, recipe, SIGN_OF_FAILURE, tree } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { DEBIAN_KEYS, debianSettings, makeDeb, onDebian } from '../../support/debs';
import { filesIn, temporary, write } from '../../support/files';
import { succeed } from '../../support/process';
import { onRoot, rootTree, serveRepository, small } from '../../support/roots';
import { serveBucket } from '../../support/server';
import { repositoryLike, unusualRepositories } from '../../support/unusual-repositories';

/** The cases in which the frontend's way of downloading matters. A unit test gives all cases to the command. */
const DOWNLOADS =
  /by-hash|403|^Release.gpg$|SHA-512 in Release and|bucket|alias|Content-Encoding|accent in a name|bzip2|without a Release/;

test('an unusual repository is read, with no error in the progress', async () => {
  for (const traits of (await unusualRepositories()).filter(({ name }) => DOWNLOADS.test(name))) {
    const { files, keyring, line } = await repositoryLike(traits.debs, traits);
    const { url } = await serveBucket(files, traits.missing);
    const deb = { repositories: [`${url} ${line}`], keyring: ['key'], allowUnsigned: Boolean(traits.isUnsigned) };
    const root = tree({ Pkgfile: pkgfile({ deb }), key: keyring, 'a/pkg.yaml': onDebian('a', ['tool'], []) });
    const options = [`source=${FRONTEND}`, 'filename=Pkgfile', 'target=all/lock'].map((option) => `--opt=${option}`);
    const { stderr } = await succeed('buildctl', [
      ...['build', '--progress=plain', '--frontend=gateway.v0', ...options],
      ...[`--local=context=${root}`, `--local=dockerfile=${root}`, `--output=type=local,dest=${root}`],
    ]);
    assert.doesNotMatch(stderr, SIGN_OF_FAILURE, `${traits.name}: ${stderr}`);
    if (traits.warning) assert.match(stderr, traits.warning);
    await pkgsmith(root, ['lock', '--check']);
  }
});

test('a DEB with + and ~ in its name comes from a bucket, also by a lock that has them plain', async () => {
  const deb = makeDeb('tool', '1.0~rc1+b2');
  const { files, keyring, line } = await repositoryLike([deb]);
  const { url } = await serveBucket(files);
  const root = tree({
    Pkgfile: pkgfile({ deb: debianSettings('bookworm', [`${url} ${line}`], ['key']) }),
    ...DEBIAN_KEYS,
    key: keyring,
    'a/pkg.yaml': onDebian('a', ['tool'], ['cp /opt/tool /out']),
  });
  write(root, (await build(root, 'all/lock')).files);
  assert.ok(filesIn(root)['Pkgfile.lock'].includes(`"${url}/pool/tool_1.0~rc1+b2.deb"`));
  assert.deepEqual((await build(root, 'a')).files, { tool: '1.0~rc1+b2' });
});

test('an APK with + in its name comes from a bucket', async () => {
  const { files } = await serveRepository([small('libstdc++')]);
  const { url } = await serveBucket(files);
  const root = rootTree([url], { 'a/pkg.yaml': onRoot('a', ['libstdc++'], ['cp /usr/share/libstdc++ /out']) });
  assert.deepEqual((await build(root, 'a')).files, { 'libstdc++': '1.0-r0' });
  await pkgsmith(root, ['lock']);
  assert.ok(filesIn(root)['Pkgfile.lock'].includes(`${MACHINE}/libstdc++-1.0-r0.apk`));
});

for (const [format, lost] of [
  ['deb', /\.deb/],
  ['rpm', /\.rpm/],
  ['rpm', /filelists/],
]) {
  test(`a published file ${lost} that is gone is named with its status, and one in a bucket is read`, async () => {
    const files = {};
    const { url } = await serveBucket(files);
    const one = recipe('one', ['mkdir -p /out/opt; echo $NONCE > /out/opt/one'], { version: '1.0_rc1' });
    const root = tree({
      Pkgfile: pkgfile({ maintainer: 'Acme <p@example.org>', [format]: { published: url } }),
      'one/pkg.yaml': { ...one, steps: one.steps.map((step) => ({ ...step, env: { NONCE: temporary() } })) },
    });
    const built = Object.entries(filesIn((await build(root, `all/${format}`)).out, 'hex'));
    const publish = (isWanted) => {
      for (const [path, hex] of built) files[path] = isWanted(path) ? Buffer.from(hex, 'hex') : undefined;
    };
    const two = recipe('two', ['cp -r /opt /out; mv /out/opt/one /out/opt/two'], {
      version: '1',
      dependencies: [{ stage: 'one' }],
    });
    write(root, { 'two/pkg.yaml': two });
    publish((path) => !lost.test(path));
    const gone = new RegExp(`Pkgfile:\\d+:\\d+: cannot download .*${lost.source}.*(status 404|it is gone)`);
    assert.match((await failure(root, `all/${format}`)).error, gone);
    publish(() => true);
    await build(root, `all/${format}`);
  });
}
