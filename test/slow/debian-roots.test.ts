import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import pLimit from 'p-limit';
import { listingOfPackages } from '../../lib/deb/packages';
import { DebPool, resolveDebs } from '../../lib/deb/resolve';
import { upstreamTarball } from '../sandbox/debian';
import { debianMirror, privateApt } from '../sandbox/debian-mirror';
import { NATIVE } from '../sandbox/host';
import { build, pkgfile, tree, withFreshDaemon } from '../support/build';
import { DEBIAN_KEYS, debianSettings, onDebian } from '../support/debs';
import { temporary } from '../support/files';
import { commandsOf, typeIn } from '../support/manual';
import { execute, succeed } from '../support/process';

test("for 500 packages of bookworm, our set is valid for apt, and mostly apt's own", async () => {
  const home = temporary();
  const apt = privateApt(home, 'bookworm');
  const list = readdirSync(join(home, 'lists')).find((name) => name.includes('Packages'));
  const text = (await succeed('/usr/lib/apt/apt-helper', ['cat-file', join(home, 'lists', list)])).stdout;
  const paragraphs = new Map(
    text
      .trim()
      .split('\n\n')
      .map((paragraph) => [/^SHA256: (\w+)/m.exec(paragraph)[1], paragraph]),
  );
  const listing = listingOfPackages(text);
  const pool = new DebPool([{ listing, priority: 500, names: [] }], NATIVE);
  const names = fc.sample(fc.constantFrom(...new Set(text.match(/(?<=^Package: ).*/gm))), {
    seed: 1,
    numRuns: Number(process.env.FUZZ_RUNS ?? 500),
    unbiased: true,
  });
  // apt's pattern `?essential` gives these names, but takes a second each time.
  const essential = [
    'apt',
    ...[...paragraphs.values()]
      .filter((one) => /^Essential: yes$/m.test(one))
      .map((one) => /^Package: (.*)/m.exec(one)[1]),
  ];
  const different = [];
  const compare = async (name, index) => {
    const { packages } = resolveDebs(pool, [name]);
    const theirs = await execute('apt-get', [
      ...apt,
      '--simulate',
      '--no-install-recommends',
      'install',
      ...essential,
      'usr-is-merged',
      name,
    ]);
    if (!packages) return assert.notEqual(theirs.code, 0, name);
    const status = join(home, `status-${index}`);
    writeFileSync(
      status,
      packages.map(({ entry }) => `${paragraphs.get(entry.checksum)}\nStatus: install ok installed\n`).join('\n'),
    );
    await succeed('apt-get', [
      ...apt,
      '-o',
      `Dir::State::Status=${status}`,
      '-o',
      'Dir::Etc::SourceList=/dev/null',
      '-o',
      'Dir::Cache::pkgcache=',
      '-o',
      'Dir::Cache::srcpkgcache=',
      'check',
    ]);
    // apt takes itself for essential.
    const [ours, expected] = [
      resolveDebs(pool, [name, 'apt']).packages.map(({ entry }) => entry.name),
      theirs.stdout.match(/(?<=^Inst )\S+/gm) ?? [],
    ];
    const apart = [
      ...ours.filter((one) => !expected.includes(one)),
      ...expected.filter((one) => !ours.includes(one)).map((one) => `-${one}`),
    ];
    if (apart.length > 0) different.push(`${name}: ${apart.slice(0, 8).join(' ')}`);
  };
  await pLimit(2).map(names, compare);
  console.log(`${names.length - different.length} of ${names.length} equal apt's\n${different.join('\n')}`);
  assert.ok(different.length < 0.05 * names.length);
});

const PROGRAMS = [
  'tar -xf /pkg/zlib.tar --strip-components=1 && cc -o example -I. test/example.c $(ls *.c) -DHAVE_UNISTD_H && ./example > /out/c',
  `python3 -c 'import ssl; print(ssl.create_default_context().cert_store_stats()["x509"] > 50)' > /out/python`,
  `echo 'class A { public static void main(String[] a) { System.out.println("java"); } }' > A.java && javac A.java && java A > /out/java`,
  'keytool -list -cacerts -storepass changeit | grep -c trustedCertEntry > /out/certificates',
  'cargo new --quiet --vcs none say && cd say && cargo run --quiet > /out/rust',
  '{ dpkg --audit; dpkg --verify; } > /out/faults',
];

for (const suite of ['bookworm', 'trixie']) {
  test(`a root of ${suite} with gcc, Python, a JDK and Rust builds programs, and is the same on a second daemon`, async () => {
    const install = ['gcc', 'libc6-dev', 'python3', 'default-jdk-headless', 'cargo', 'ca-certificates', 'bzip2'];
    const root = tree({
      Pkgfile: pkgfile({ deb: debianSettings(suite) }),
      ...DEBIAN_KEYS,
      'a/pkg.yaml': onDebian('a', install, PROGRAMS),
      'a/zlib.tar': readFileSync(upstreamTarball('zlib')),
      'b/pkg.yaml': onDebian('b', install, [
        `cd / && find . -xdev \\( -path './out/*' -o -path './pkg/*' -o -path './tmp/*' -o -path ./proc -o -path ./sys -o -path ./dev -o -name hosts -o -name resolv.conf \\) -prune -o -type f -printf '%p %m %U %T@\\n' -exec md5sum {} + -o -mindepth 2 -printf '%p %m %U %l %T@\\n' | sort > /out/list`,
      ]),
    });
    const { c, certificates, ...others } = (await build(root, 'a')).files;
    assert.match(c, /uncompress\(\): hello/);
    assert.ok(Number(certificates) > 50);
    assert.deepEqual(others, { python: 'True\n', java: 'java\n', rust: 'Hello, world!\n', faults: '' });
    const first = new Set((await build(root, 'b')).files.list.split('\n'));
    const second = (await withFreshDaemon((env) => build(root, 'b', { env }))).files.list.split('\n');
    assert.deepEqual([second.filter((line) => !first.has(line)), second.length], [[], first.size]);
  });
}

test("the README's route to a Debian tree works as typed", async () => {
  const { stdout } = await typeIn(temporary(), commandsOf('README.md', 'Build on Debian or Ubuntu'), {
    MIRROR: debianMirror(),
  });
  assert.match(stdout, /^Hello from Debian$/m);
});
