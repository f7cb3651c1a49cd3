// These tests cover the cases that the random sequences of releases in life.test.ts never have.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createCleartextMessage, readPrivateKey, sign } from 'openpgp';
import { build, failure, pkgfile, recipe, tree } from '../../support/build';
import { bare } from '../../support/cli';
import { filesIn, write } from '../../support/files';
import { libraryFiles } from '../../support/life/libraries';
import { newKeyFor, newPublisher, stamped, warningsOf } from '../../support/life/publishing';
import { succeed } from '../../support/process';

const packagesIn = (out, format) => Object.keys(filesIn(out)).filter((path) => path.endsWith(`.${format}`));
const releaseIn = (site) => readFileSync(join(site, 'dists/stable/Release'), 'utf8');
const dateIn = (site) => Date.parse(/^Date: (.*)/m.exec(releaseIn(site))[1]);

test('a file that is dated 2040 does not date the Release, and a Release with that date can be replaced', async () => {
  const key = await newKeyFor('deb');
  const late = recipe('late', ['echo > /out/file; touch -d "2040-01-01 00:00:00" /out/file'], { version: '1.0' });
  const publisher = await newPublisher('deb', { 'late/pkg.yaml': late }, key);
  await publisher.publish();
  assert.ok(dateIn(publisher.site) <= Date.now());
  const client = await publisher.newClient();
  assert.deepEqual(await client.sync(['late']), ['late 1.0-0']);

  const text = releaseIn(publisher.site).replace(/^Date: .*/m, 'Date: Sun, 01 Jan 2040 00:00:00 UTC');
  const signed = await sign({
    message: await createCleartextMessage({ text }),
    signingKeys: await readPrivateKey({ armoredKey: key.privateKey }),
    date: new Date('2040-01-01'),
  });
  write(publisher.site, { 'dists/stable/Release': text, 'dists/stable/InRelease': signed });
  publisher.write(stamped('fix'));
  await publisher.publish();
  assert.ok(dateIn(publisher.site) <= Date.now());
  assert.deepEqual(await client.sync(['fix']), ['fix 1.0-0', 'late 1.0-0']);
});

test('two suites keep their own bytes for one version', async () => {
  const publisher = await newPublisher('deb', stamped('tool'));
  await publisher.publish();
  publisher.write({ 'tool/stamp': 'for testing' });
  publisher.configure({ suite: 'testing' });
  await publisher.publish();
  for (const [suite, stamp] of Object.entries({ stable: 'tool 0', testing: 'for testing' })) {
    const client = await publisher.newClient(undefined, 'amd64', suite);
    await client.sync(['tool']);
    assert.equal(client.read('usr/share/tool/stamp'), stamp);
  }
});

for (const format of ['apk', 'deb', 'rpm']) {
  test(`a published ${format} that no index lists is not given other bytes`, async () => {
    const publisher = await newPublisher(format, stamped('tool'));
    const { out } = await publisher.build();
    const [path] = packagesIn(out, format);
    write(publisher.site, { [path]: readFileSync(join(out, path)) });
    await publisher.build();
    publisher.write({ 'tool/stamp': 'changed' });
    assert.match((await publisher.failure()).error, /tool\/pkg.yaml:\d+:\d+: .*is published with other bytes/);
  });

  test(`a published ${format} gives its dependents the files and modes of its build`, async () => {
    const make = [
      'umask 002; mkdir -p /out/usr/lib /out/var/empty /out/tmp /out/opt/base/shared /out/etc/sudoers.d',
      'chmod 1777 /out/tmp; chmod 750 /out/etc/sudoers.d; echo > /out/opt/base/shared/file; ln -s file /out/opt/base/shared/link',
    ];
    const publisher = await newPublisher(format, {
      'base/pkg.yaml': recipe('base', ['echo ran:base', ...make], {
        version: '1.0',
        checks: { allow: ['setuidgid'] },
        owners: { 'var/empty': '7:8' },
      }),
      'user/pkg.yaml': recipe('user', ['cd /base; find . -mindepth 1 | sort | xargs stat -c "%n %A" > /out/listing'], {
        dependencies: [{ stage: 'base', to: '/base' }],
      }),
    });
    const built = (await publisher.build({}, 'user')).files.listing;
    assert.match(built, /^.\/usr\/lib drwxrwxr-x$/m);
    await publisher.publish();
    publisher.write({ 'base/pkg.yaml': recipe('base', ['false'], { version: '1.0' }) });
    assert.equal((await publisher.build({}, 'user')).files.listing, built);
  });
}

test('an index in the context is read again, although it has the time and the size of the one before', async () => {
  const root = tree({
    Pkgfile: pkgfile({ sourceDateEpoch: 1700000000, deb: { published: 'site' } }),
    'site/.keep': '',
  });
  for (const release of [1, 2, 3]) {
    write(root, stamped('tool', release));
    await succeed('cp', ['-a', `${(await build(root, 'all/deb')).out}/.`, join(root, 'site')]);
    utimesSync(join(root, 'site/dists/stable/Release'), 1700000000, 1700000000);
  }
  const versions = readFileSync(join(root, 'site/dists/stable/main/binary-amd64/Packages'), 'utf8').match(
    /^Version.*/gm,
  );
  assert.deepEqual(versions.sort(), ['Version: 1.0-1', 'Version: 1.0-2', 'Version: 1.0-3']);
});

test('the build argument SOURCE_DATE_EPOCH gets a warning when it gives two indexes one time', async () => {
  const publisher = await newPublisher('apk', stamped('tool'));
  const options = { args: { SOURCE_DATE_EPOCH: 1700000000 } };
  const first = await publisher.publish(options);
  assert.equal(statSync(join(first.out, 'x86_64/APKINDEX.tar.gz')).mtimeMs, 1700000000_000);
  assert.equal(warningsOf(first), '');
  publisher.write(stamped('tool', 1));
  assert.match(warningsOf(await publisher.build(options)), /gives the new index the time of an earlier one/);
});

test('a suite has its origin, label and component, and a change of its label gets a warning', async () => {
  const publisher = await newPublisher('deb', stamped('tool'));
  const settings = { origin: 'Acme', label: 'Acme tools', component: 'tools' };
  publisher.configure(settings);
  await publisher.publish();
  for (const line of ['Origin: Acme', 'Label: Acme tools', 'Components: tools'])
    assert.ok(releaseIn(publisher.site).split('\n').includes(line), line);
  assert.ok(existsSync(join(publisher.site, 'pool/tools/t/tool/tool_1.0-0_amd64.deb')));
  publisher.configure({ ...settings, label: 'Acme' });
  const result = await publisher.build();
  assert.match(warningsOf(result), /label of the suite changes from "Acme tools" to "Acme".*allow-releaseinfo-change/);
  assert.deepEqual(packagesIn(result.out, 'deb'), []);
});

test('packages without a version or with ship: false are left out, and the first get a note', async () => {
  const root = tree({
    ...stamped('tool', 0, { subpackages: [{ name: 'tool-private', ship: false, paths: ['usr/share/tool/stamp'] }] }),
    ...stamped('helper', 0, { ship: false }),
    'toolchain/pkg.yaml': bare('toolchain'),
    'tool/other': '',
  });
  for (const format of ['apk', 'deb', 'rpm']) {
    const result = await build(root, `all/${format}`);
    assert.match(packagesIn(result.out, format).join(), /^[^,]*\/tool[-_]1\.0[^,]*$/);
    assert.match(warningsOf(result), /toolchain\/pkg.yaml:\S+ toolchain is left out.*no "version"/);
    assert.doesNotMatch(warningsOf(result), /helper/);
  }
});

test('a noarch package is one file for two platforms, and may not have machine code', async () => {
  const root = tree(stamped('data', 0, { noarch: true }));
  const { out } = await build(root, 'all/deb', { opts: { platform: 'linux/amd64,linux/arm64' } });
  const names = new Set(packagesIn(out, 'deb').map((path) => path.split('/').at(-1)));
  assert.deepEqual([...names], ['data_1.0-0_all.deb']);
  write(root, { 'data/plugin': libraryFiles('libanswer.so.1')['x86_64/usr/lib/libanswer.so.1'] });
  assert.match((await failure(root, 'all/rpm')).logs, /data: usr\/share\/data\/plugin: .*noarch/);
  rmSync(join(root, 'data/plugin'));
  assert.deepEqual(packagesIn((await build(root, 'all/rpm')).out, 'rpm'), ['noarch/data-1.0-0.noarch.rpm']);
});

test('warnings name a neglected architecture, a lowered release, and a removed subpackage', async () => {
  const dev = {
    name: 'app-dev',
    noarch: true,
    paths: ['usr/share/app/stamp'],
    dependencies: [{ stage: 'app', runtime: true }],
  };
  const app = (release, subpackages = [dev]) => ({ ...stamped('app', release, { subpackages }), 'app/other': '' });
  const publisher = await newPublisher('deb', { ...app(1), ...stamped('tool', 1), ...stamped('late', 5) });
  const { out } = await publisher.build({ opts: { platform: 'linux/amd64,linux/arm64' } });
  for (const platform of ['linux_amd64', 'linux_arm64']) publisher.copy(join(out, platform));

  publisher.write({ ...app(2), ...stamped('tool', 2), ...stamped('late', 4) });
  publisher.configure({}, { withdrawn: ['tool=1.0-r1'] });
  const warnings = warningsOf(await publisher.publish());
  assert.match(warnings, /app-dev 1.0-2 needs app \(= 1.0-2\), which arm64 does not have; build for arm64 too/);
  assert.match(warnings, /arm64 is left without a release of tool/);
  assert.match(warnings, /the new late 1.0-4 is older than the published 1.0-5/);

  publisher.write(app(3, []));
  assert.match(
    (await publisher.failure({}, 'all/installable')).error,
    /no recipe makes app-dev any more, so add its name/,
  );
});
