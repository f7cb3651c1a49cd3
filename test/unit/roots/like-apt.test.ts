// The command reads the repositories that the real apt reads.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { readKeys } from 'openpgp';
import { unlz4 } from '../../../lib/io/lz4';
import { verifyClearSigned } from '../../../lib/pgp/verify';
import { bare, plainTree, tryPkgsmith } from '../../support/cli';
import { makeDeb, newPgpKey } from '../../support/debs';
import { filesIn, folder, hash } from '../../support/files';
import { execute } from '../../support/process';
import { serveBucket, stalling } from '../../support/server';
import { repositoryLike, unusualRepositories, withSha512Only } from '../../support/unusual-repositories';

const DEBS = [makeDeb('dpkg', '1', { Essential: 'yes' }), makeDeb('tool', '1')];

/** Lets apt download `tool`, with settings and lists of its own. */
async function downloadWithApt(url, { line, keyring }, isUnsigned) {
  const home = folder({
    'key.asc': keyring,
    status: '',
    'lists/partial/.keep': '',
    'archives/partial/.keep': '',
    'none/.keep': '',
  });
  const settings = {
    'Dir::Etc::SourceList': `${home}/sources.list`,
    'Dir::Etc::SourceParts': `${home}/none`,
    'Dir::Etc::Parts': `${home}/none`,
    'Dir::State': home,
    'Dir::State::status': `${home}/status`,
    'Dir::Cache': home,
    'APT::Sandbox::User': 'root',
    'Acquire::http::Proxy': 'DIRECT',
    'Acquire::Languages': 'none',
    'Debug::NoLocking': 'true',
  };
  const env = {
    ...process.env,
    APT_CONFIG: `${folder({
      conf: Object.entries(settings)
        .map(([name, value]) => `${name} "${value}";\n`)
        .join(''),
    })}/conf`,
  };
  const entry = `deb [${isUnsigned ? 'trusted=yes' : `signed-by=${home}/key.asc`}] ${url} ${line}`;
  const script = 'echo "$0" > sources.list && apt-get update && apt-get install --yes --download-only tool';
  return execute('sh', ['-c', script, entry], { cwd: home, env });
}

async function lock({ files, keyring, line }, { missing, isUnsigned, env } = {}) {
  const { url } = await serveBucket(files, missing);
  const deb = { repositories: [`${url} ${line}`], keyring: ['key'], allowUnsigned: Boolean(isUnsigned) };
  const root = plainTree({
    Pkgfile: { format: 'v1alpha2', deb },
    key: keyring,
    'a/pkg.yaml': bare('a', { variant: 'deb', install: ['tool'] }),
  });
  return { url, root, ...(await tryPkgsmith(root, ['lock'], { env: { ...process.env, ...env } })) };
}

test('a repository that apt reads is read', { concurrency: 2 }, async (t) => {
  const check = async (traits) => {
    const repository = await repositoryLike(traits.debs, traits);
    const { url, root, code, stderr } = await lock(repository, traits);
    if (existsSync('/usr/bin/apt-get')) {
      const apt = await downloadWithApt(url, repository, traits.isUnsigned);
      assert.equal(apt.code, 0, `apt does not read it: ${apt.stderr}`);
    }
    assert.equal(code, 0, stderr);
    if (traits.warning) assert.match(stderr, traits.warning);
    else assert.doesNotMatch(stderr, /warning/);
    const debs = Object.values(JSON.parse(filesIn(root)['Pkgfile.lock']).distributions.default)[0].deb.packages;
    const { location, sha256 } = Object.values(debs).find(({ name }) => name === 'tool');
    assert.deepEqual(
      [decodeURIComponent(location), sha256],
      [`${url}/${traits.debs[1].path}`, hash('sha256', traits.debs[1].bytes)],
    );
    // Earlier releases have written these two plain, and `lock --check` must accept their files.
    assert.doesNotMatch(location, /%2B|%7E/);
  };
  await Promise.all((await unusualRepositories()).map((traits) => t.test(traits.name, () => check(traits))));
});

test('a repository that vouches for too little is still refused', async () => {
  const changed = (files) =>
    Object.fromEntries(Object.keys(files).flatMap((path) => (/gz$/.test(path) ? [[path, 'x']] : [])));
  for (const [traits, cause] of [
    [{ algorithms: ['md5', 'sha1'] }, /it has no SHA-256 or SHA-512 of any index/],
    [{ algorithms: ['sha512'], change: changed }, /Packages.gz: its SHA-512 is \w+, and the signed file has/],
    [{ fields: { 'Acquire-By-Hash': 'yes' }, change: changed }, /Packages.gz: its SHA-256 is \w+, and the signed file/],
    [{ suite: 'one-security', fields: { Suite: 'one' } }, /it is that of one, not of one-security/],
    [{ components: 'mian' }, /it lists no mian\/binary/],
  ])
    assert.match((await lock(await repositoryLike(DEBS, traits))).stderr, cause);
  const repository = await repositoryLike(DEBS, { edit: withSha512Only(DEBS) });
  repository.files[DEBS[1].path] = DEBS[0].bytes;
  assert.match((await lock(repository)).stderr, /cannot use tool 1 from .*: its SHA-512 is/);
});

test('the clock decides nothing in the answer about a signature, because the answer is cached', async (t) => {
  const now = Date.now();
  const key = await newPgpKey({ keyExpirationTime: 1000, subkeys: [{ sign: true, keyExpirationTime: 500 }] });
  const { files, keyring } = await repositoryLike(DEBS, { key });
  const answerAt = async (time) => {
    t.mock.timers.enable({ apis: ['Date'], now: time });
    const answer = await verifyClearSigned(files['dists/extra/InRelease'], await readKeys({ armoredKeys: keyring }));
    t.mock.timers.reset();
    return answer.keysExpire;
  };
  const expiry = key.publicKey.subkeys[0].getCreationTime().getTime() + 500_000;
  for (const time of [now - 3600_000, now + 5000, now + 3600_000]) assert.equal(await answerAt(time), expiry);
});

test('the command gives up on a server that stalls, and goes on if it stalls only once', async () => {
  const env = { PKGSMITH_DOWNLOAD_TIMEOUT: '1' };
  const stallingAt = (times) =>
    repositoryLike(DEBS, { change: ({ InRelease }) => ({ InRelease: stalling(InRelease, times) }) });
  const [always, once] = await Promise.all([Infinity, 1].map(async (times) => lock(await stallingAt(times), { env })));
  assert.match(
    always.stderr,
    /^Pkgfile:\d+:\d+: cannot use the repository .*: the server has stalled, and sent nothing for 1 s/m,
  );
  assert.equal(once.code, 0, once.stderr);
});

test('a frame that the lz4 program has written is read, and a cut one is refused', () => {
  const frame = Buffer.from(
    '04224d187440bd1e000000bf5061636b6167653a20610a0b00ff9b1f620100ff197074686520656e64b2316148000000000ecda253',
    'hex',
  );
  assert.equal(Buffer.concat([...unlz4(frame)]).toString(), `${'Package: a\n'.repeat(40)}${'b'.repeat(300)}the end`);
  for (let length = 1; length < frame.length; length++)
    assert.throws(() => [...unlz4(frame.subarray(0, length))], /damaged/);
});
