// The options of a line of `deb.repositories` mean what they mean to the real apt.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { Diagnostics } from '../../../lib/diagnostics/diagnostics';
import { Place } from '../../../lib/diagnostics/place';
import { debSourceShape, keysOf, sourcesFor } from '../../../recipes/format/deb';
import { FOREIGN, NATIVE } from '../../sandbox/host';
import { bare, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { makeDeb, newPgpKey } from '../../support/debs';
import { filesIn, folder } from '../../support/files';
import { execute } from '../../support/process';
import { serve } from '../../support/server';
import {
  expectedAddresses,
  lockedAddresses,
  serveUbuntu,
  UBUNTU_REQUESTS,
  UBUNTU_VERSIONS,
} from '../../support/ubuntu';
import { repositoryLike } from '../../support/unusual-repositories';

const DEBS = [makeDeb('dpkg', '1', { Essential: 'yes' }), makeDeb('tool', '1')];
const HAS_APT = existsSync('/usr/bin/apt-get');
const BOTH = `--target-platform=linux/${NATIVE},linux/${FOREIGN}`;
const daysAgo = (days) => new Date(Date.now() - days * 86400_000);

/** Lets apt plan an installation, with settings of its own. `keys` has the files in keys/, and its keyring as `keyring.gpg`. */
function planWithApt(lines, keys, requests, architecture = NATIVE) {
  const home = folder({ ...keys, status: '', 'lists/partial/.keep': '', 'none/.keep': '' });
  const settings = {
    'Dir::Etc': `${home}/none`,
    'Dir::Etc::SourceList': `${home}/sources.list`,
    'Dir::Etc::Trusted': `${home}/keyring.gpg`,
    'Dir::State': home,
    'Dir::State::status': `${home}/status`,
    'Dir::Cache': home,
    'APT::Architecture': architecture,
    'APT::Architectures': architecture,
    'APT::Sandbox::User': 'root',
    'Acquire::http::Proxy': 'DIRECT',
    'Acquire::Languages': 'none',
    'Debug::NoLocking': 'true',
  };
  const conf = Object.entries(settings)
    .map(([name, value]) => `${name} "${value}";\n`)
    .join('');
  const env = { ...process.env, LC_ALL: 'C', APT_CONFIG: `${folder({ conf })}/conf` };
  const script = 'echo "$0" > sources.list && apt-get update && apt-get install --simulate "$@"';
  return execute('sh', ['-c', script, lines.join('\n').replaceAll('keys/', `${home}/keys/`), ...requests], {
    cwd: home,
    env,
  });
}

const treeOf = (deb, files = {}, install = ['tool']) =>
  plainTree({ Pkgfile: { format: 'v1alpha2', deb }, ...files, 'a/pkg.yaml': bare('a', { variant: 'deb', install }) });

test('each option lets the command read a repository exactly if apt reads it', { concurrency: 2 }, async (t) => {
  const [key, other] = await Promise.all([newPgpKey({ subkeys: [{ sign: true }] }), newPgpKey()]);
  const [right, wrong] = [key, other].map(({ publicKey }) => Buffer.from(publicKey.write()));
  const [primary, subkey, stranger] = [key.publicKey, key.publicKey.subkeys[0], other.publicKey].map((part) =>
    part.getFingerprint().toUpperCase(),
  );
  const keys = { 'keys/right.gpg': right, 'keys/wrong.gpg': wrong, 'keys/both.gpg': Buffer.concat([wrong, right]) };
  const stale = { Date: daysAgo(9).toUTCString(), 'Valid-Until': daysAgo(2).toUTCString() };
  const [unread, unselected] = [/no repository is read for/, /is not among the keys that "signed-by" selects/];
  const cases = [
    { options: '' },
    { options: ` arch=i386,${NATIVE},all   signed-by=keys/right.gpg ` },
    { options: `arch=${FOREIGN}`, fault: unread },
    { options: `arch+=${FOREIGN}` },
    { options: `arch+=${NATIVE} arch=${FOREIGN}` },
    { options: `arch-=${FOREIGN}` },
    { options: `arch-=${NATIVE} arch+=${NATIVE}`, fault: unread },
    { options: 'signed-by=keys/wrong.gpg,keys/right.gpg', keyring: wrong },
    { options: 'signed-by=keys/wrong.gpg', fault: unselected },
    { options: `signed-by=${primary.toLowerCase()}` },
    { options: `signed-by=${primary}`, keyring: wrong, fault: unselected },
    { options: `signed-by=${primary}!`, fault: unselected },
    { options: `signed-by=${subkey}` },
    { options: `signed-by=${subkey}!` },
    { options: `signed-by=keys/both.gpg,${primary}`, keyring: wrong },
    { options: `signed-by=keys/both.gpg,${stranger}`, fault: unselected },
    { options: `signed-by=keys/wrong.gpg,${primary}`, fault: unselected },
    { options: 'check-valid-until=no', fields: stale },
    { options: 'check-valid-until=false', fields: { 'Valid-Until': 'never' } },
    { options: 'check-valid-until=yes', fields: stale, fault: /it has expired on/ },
  ];
  const check = async ({ options, keyring = right, fields, fault }) => {
    const { files, line } = await repositoryLike(DEBS, { key, fields });
    const { url, requests } = await serve(files);
    const [entry, keyFiles] = [`[${options}] ${url} ${line}`, { ...keys, 'keyring.gpg': keyring }];
    const { code, stderr } = await tryPkgsmith(treeOf({ repositories: [entry], keyring: ['keyring.gpg'] }, keyFiles), [
      'lock',
    ]);
    assert.equal(code === 0, !fault, stderr);
    if (fault) assert.match(stderr, fault);
    if (fault === unread) assert.deepEqual(requests, []);
    if (!HAS_APT) return;
    const apt = await planWithApt([`deb ${entry}`], keyFiles, ['tool']);
    assert.equal(apt.code === 0, !fault, `apt differs: ${apt.stderr}`);
  };
  await Promise.all(cases.map((one) => t.test(`[${one.options}]`, () => check(one))));
});

test('a key of signed-by may have an address, vouches for no other line, and is checked despite allowUnsigned', async () => {
  const { files, keyring, line } = await repositoryLike(DEBS);
  const other = (await newPgpKey()).publicKey.armor();
  const expired = await newPgpKey({ date: daysAgo(30), keyExpirationTime: 86400 });
  const old = await repositoryLike(DEBS, { key: expired, date: daysAgo(29.5) });
  const [{ url }, unsigned, stale, empty] = await Promise.all(
    [{ ...files, key: keyring }, { 'dists/extra/Release': 'Suite: extra\n' }, old.files, {}].map(serve),
  );
  const lock = (repositories, more) =>
    tryPkgsmith(treeOf({ repositories, ...more }, { key: keyring, other, old: old.keyring, text: 'text' }), ['lock']);
  const byAddress = await lock([
    `[signed-by=${url}/key] ${url} ${line}`,
    `[arch=s390x signed-by=absent] ${url} ${line}`,
  ]);
  assert.equal(byAddress.code, 0, byAddress.stderr);
  for (const [repositories, more, fault] of [
    [
      [`[signed-by=key] ${url} ${line}`, `${url} ${line}`],
      { keyring: ['other'] },
      /^Pkgfile:5:7: .* is not in the keyring/,
    ],
    [
      [`[signed-by=key] ${url} ${line}`, `[signed-by=other] ${url} ${line}`],
      {},
      /^Pkgfile:5:7: .* "signed-by" selects/,
    ],
    [[`[signed-by=other] ${url} ${line}`], { allowUnsigned: true }, /"signed-by" selects/],
    [[`[signed-by=key] ${unsigned.url} ${line}`], { allowUnsigned: true }, /"signed-by" asks for a signature/],
    [[`[signed-by=key] ${empty.url} ${line}`], { allowUnsigned: true }, /neither InRelease nor Release/],
    [[`[signed-by=old check-valid-until=no] ${stale.url} ${line}`], {}, /the key that signed it.* has expired/],
    [[`[signed-by=absent] ${url} ${line}`], { keyring: ['key'] }, /^Pkgfile:4:7: cannot use the key absent: /],
    [[`[signed-by=key,text] ${url} ${line}`], { keyring: ['key'] }, /^Pkgfile:4:7: cannot use the key text: it is not/],
  ])
    assert.match((await lock(repositories, more)).stderr, fault);
});

test('a faulty option is an error at its line', async () => {
  const cases = [
    ['[lang=en]', /the option "lang" is not one of arch, signed-by and check-valid-until/],
    ['[signedby=key]', /did you mean "signed-by"/],
    ['[signed-by+=key]', /the option "signed-by\+" is not one of/],
    ['[trusted=yes]', /set "allowUnsigned"/],
    ['[arch=amd46]', /unknown architecture "amd46"; did you mean "amd64"/],
    ['[arch-=aarch64]', /unknown architecture "aarch64"; Debian calls it "arm64"/],
    ['[arch=all]', /leave this option out/],
    ['[arch=amd64 arch-=amd64]', /removes every architecture/],
    ['[arch=amd64 arch=i386]', /"arch" is given twice/],
    ['[arch=amd64, i386]', /with no spaces, unlike "arch=amd64,"/],
    ['[signed-by=]', /an option is NAME=VALUE/],
    ['[signed-by=/usr/share/keyrings/a.gpg]', /copy the key into the tree/],
    ['[signed-by=../a.gpg]', /nor a path inside the build context/],
    ['[signed-by=https://me:secret@keys.example/a]', /keep credentials out/],
    ['[signed-by=871920D1991BC93C]', /not a whole fingerprint/],
    ['[check-valid-until=maybe]', /expected yes or no/],
    ['[arch=amd64', /one pair of brackets/],
    ['[arch=amd64] [signed-by=key]', /one pair of brackets/],
    ['[arch=amd64] deb', /one pair of brackets/],
    ['deb-src [arch=amd64]', /leave out the deb-src lines/],
  ];
  const root = treeOf({ repositories: cases.map(([start]) => `${start} repo noble main`) });
  const { stderr } = await tryPkgsmith(root, ['validate']);
  for (const [position, [, fault]] of cases.entries())
    assert.match(stderr, new RegExp(`^Pkgfile:${position + 4}:7: .*${fault.source}`, 'm'));
});

test('options that YAML takes for a list get advice', async () => {
  for (const list of [
    '\n    - [arch=amd64,i386 signed-by=key] repo noble main',
    ' [deb [ arch=amd64 ] repo noble main]',
  ]) {
    const root = plainTree({ Pkgfile: `format: v1alpha2\ndeb:\n  repositories:${list}\n` });
    assert.match((await tryPkgsmith(root, ['validate'])).stderr, /^Pkgfile:[34]:\d+: YAML: .*so put quotes around/);
  }
});

test('lines are filtered by architecture, and give their keys', () => {
  const sources = [
    'a',
    '[arch=armhf] b',
    `deb [arch-=armhf signed-by=./k,${'A'.repeat(40)},https://keys.example/k] c`,
  ].map((value) =>
    debSourceShape.read(
      { kind: 'scalar', value, plain: false, at: Place.ofPath('Pkgfile') },
      new Diagnostics(),
      'repositories',
    ),
  );
  const locationsFor = (architecture) => sourcesFor(sources, architecture).map(({ location }) => location);
  assert.deepEqual(['armhf', 'ppc64el'].map(locationsFor), [
    ['a', 'b'],
    ['a', 'c'],
  ]);
  assert.deepEqual(
    sources.map((source) => keysOf(source).map(({ value }) => value)),
    [[], [], ['k', 'https://keys.example/k']],
  );
});

test("the command locks from Ubuntu's layout the versions that apt chooses", async () => {
  const ubuntu = await serveUbuntu();
  const [lines, keys] = [ubuntu.lines('keys/ubuntu.gpg'), { 'keys/ubuntu.gpg': ubuntu.key }];
  const root = treeOf({ repositories: lines }, keys, UBUNTU_REQUESTS);
  await pkgsmith(root, ['lock']);
  assert.deepEqual(ubuntu.ports.requests, []);
  assert.doesNotMatch((await pkgsmith(root, ['lock', BOTH])).stderr, /warning/);
  assert.deepEqual(lockedAddresses(filesIn(root)['Pkgfile.lock']), expectedAddresses(ubuntu));
  await pkgsmith(root, ['lock', '--check', BOTH]);
  for (const architecture of HAS_APT ? [NATIVE, FOREIGN] : []) {
    const { stdout, stderr } = await planWithApt(lines, keys, UBUNTU_REQUESTS, architecture);
    const versions = Array.from(stdout.matchAll(/^Inst (\S+) \((\S+)/gm), ([, name, version]) => [name, version]);
    assert.deepEqual(Object.fromEntries(versions), UBUNTU_VERSIONS, stderr);
  }

  const unlimited = treeOf({ repositories: ubuntu.lines('keys/ubuntu.gpg', '') }, keys, UBUNTU_REQUESTS);
  assert.match(
    (await tryPkgsmith(unlimited, ['lock', BOTH])).stderr,
    new RegExp(`^Pkgfile:\\d+:7: cannot use the index .*/binary-${FOREIGN}/Packages.*404.*\\[arch-=${FOREIGN}\\]`),
  );
});

test('the codename, which all pockets share, selects updates but no backport', async () => {
  const { lines, key, archive } = await serveUbuntu();
  const requests = ['updated/noble', 'backported/noble', 'secured/noble-updates'];
  const root = treeOf({ repositories: lines('key') }, { key }, requests);
  await pkgsmith(root, ['lock']);
  assert.deepEqual(
    lockedAddresses(filesIn(root)['Pkgfile.lock']),
    ['backported_1', 'secured_1ubuntu0.1', 'updated_1ubuntu1'].map((name) => `${archive.url}/${name}_${NATIVE}.deb`),
  );
});
