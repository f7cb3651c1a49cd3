import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compile } from '../../../planner/compile';
import { commitAll, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { write } from '../../support/files';
import { faults, OPTIONS, plan } from '../../support/memory';

const IMAGE = 'registry.example/el:9';
const pkgfileOf = (keys) => `format: v1alpha2\ndistributions:\n  own: {${keys}}\n`;
const inImage = (format, image = IMAGE) => pkgfileOf(`${format}: {}, image: "${image}"`);
const app = (more) => ({ name: 'a', version: '1', finalize: [{ from: '/rootfs' }], ...more });

test('each fault of an image or an installer is an error at its line', async () => {
  for (const [keys, message] of [
    ['rpm: {}, image: "No Image"', /^Pkgfile:3:\d+: "No Image" is not an image reference/],
    ['rpm: {}, installer: dnf', /^Pkgfile:3:\d+: "installer" goes only with "image"/],
    ['deb: {}, image: a, installer: dnf', /^Pkgfile:3:\d+: dnf installs no deb packages; use apt/],
    ['rpm: {}, image: a, installer: yum', /^Pkgfile:3:\d+: installer: expected/],
  ])
    assert.match((await faults({ Pkgfile: pkgfileOf(keys), 'a/pkg.yaml': app() }))[0], message);
});

test('a request that looks like an option is refused at its line', async () => {
  for (const format of ['apk', 'deb', 'rpm']) {
    const root = plainTree({
      Pkgfile: inImage(format),
      'a/pkg.yaml': 'name: a\ninstall: [gcc, --help]\nfinalize: [{from: /a}]\n',
    });
    const { code, stdout, stderr } = await tryPkgsmith(root, ['validate']);
    assert.equal(code, 1, format);
    assert.match(stdout + stderr, /a\/pkg.yaml:2:16: .*"--help"/);
  }
});

test("pipelines and prefetch ask for the names of the image's family, and only RPMs go into lib64", async () => {
  const steps = [{ prefetch: 'pip' }, ...['autoconf', 'cmake', 'meson'].map((tool) => ({ uses: `${tool}/configure` }))];
  for (const [format, names] of [
    ['apk', ['py3-pip', 'build-base']],
    ['deb', ['python3-pip', 'gcc', 'g++']],
    ['rpm', ['python3-pip', 'gcc', 'gcc-c++']],
  ]) {
    const [pkg] = (await plan({ Pkgfile: inImage(format), 'a/pkg.yaml': app({ steps }) })).targets;
    assert.deepEqual(pkg.install.map(({ value }) => value).slice(0, names.length), names);
    const withLib64 = pkg.steps.flatMap((step) => step.build).filter(({ value }) => value.includes('lib64'));
    assert.equal(withLib64.length, format === 'rpm' ? 3 : 0);
  }
});

test("the tree's RPM meets a request only in a version that the request allows", async () => {
  const candidatesFor = async (request) => {
    const files = {
      Pkgfile: inImage('rpm'),
      'a/pkg.yaml': app({ install: [request] }),
      'b/pkg.yaml': app({ name: 'b', version: '1.2' }),
    };
    return (await plan(files)).stages.at(-1).inputs[0].root.candidates.length;
  };
  for (const request of ['b', 'b = 1.2', 'b >= 1.2-0', 'b < 1.10', 'b < 1:1'])
    assert.equal(await candidatesFor(request), 1, request);
  for (const request of ['b > 1.2', 'b = 1.2-1', 'b >= 1:1']) assert.equal(await candidatesFor(request), 0, request);
});

test("pkgsmith's own image is no input of a build that installs only the repositories' packages", async () => {
  for (const format of ['apk', 'deb', 'rpm']) {
    const files = { Pkgfile: inImage(format), 'a/pkg.yaml': app({ install: ['gcc'], steps: [{ build: ['make'] }] }) };
    assert.ok(compile(await plan(files), { ...OPTIONS, ownImage: () => assert.fail('the image is used') }).state);
  }
});

test('affected sees a new image, and validate a lock that lacks it', async () => {
  const pinned = (digit) => inImage('rpm', `${IMAGE}@sha256:${digit.repeat(64)}`);
  const root = plainTree({
    Pkgfile: pinned('1'),
    'a/pkg.yaml': app({ install: ['gcc'] }),
    'b/pkg.yaml': app({ name: 'b' }),
    'c/pkg.yaml': app({ name: 'c', variant: 'scratch' }),
  });
  await pkgsmith(root, ['lock']);
  const before = await commitAll(root);
  const affected = async () => (await pkgsmith(root, ['affected', '--since', before])).stdout.match(/\b[abc]\b/g);
  assert.equal(await affected(), null);
  write(root, { Pkgfile: pinned('2') });
  assert.deepEqual(await affected(), ['a', 'b']);
  write(root, { Pkgfile: inImage('rpm') });
  const { code, stdout, stderr } = await tryPkgsmith(root, ['validate']);
  assert.equal(code, 1);
  assert.match(stdout + stderr, /Pkgfile:3:\d+: .*registry.example\/el:9/);
});
