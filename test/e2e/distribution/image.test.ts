// Distributions with an image, whose roots the real apt, dnf and apk install.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { once } from '../../../lib/io/once';
import { findOnPath } from '../../sandbox/host';
import { BASE, build, failure, tree } from '../../support/build';
import { write } from '../../support/files';
import { apkImage, aptImage, inImage, onImage, rpmImage } from '../../support/image-distributions';

const FAMILIES = {
  deb: { make: aptImage, request: 'tool (>= 2)', list: `dpkg-query -W -f '\${Package}\\n'` },
  rpm: { make: () => rpmImage(['dnf']), request: 'tool >= 2', list: `rpm -qa --qf '%{NAME}\\n'` },
  apk: { make: apkImage, request: 'tool>=2', list: 'apk info' },
};
const imageOf = once((format) => FAMILIES[format].make());
const LEFTOVERS = 'find /var/cache /var/lib/apt/lists /var/log /run -type f -newer /repository 2> /dev/null || :';

function testFamily(format, { request, list }) {
  const skip = format === 'apk' && !findOnPath('apk') && "apk-tools' apk is not on PATH";
  const installed = `${list} | grep -xE 'tool|extra|patch|data|app' | sort | tr '\\n' ' '`;
  const data = (description) => onImage('data', ['echo data > /out/opt/data'], { description });
  const treeOf = once(async () =>
    tree({
      Pkgfile: inImage(format, await imageOf(format)),
      'data/pkg.yaml': data('First'),
      'app/pkg.yaml': onImage('app', [`{ ${installed}; cat /opt/data; ${LEFTOVERS}; } > /out/opt/app`], {
        install: [request, 'data'],
        verify: { steps: [{ build: [`[ "$(${installed})" = 'app ' ]; echo ran:verify`] }] },
      }),
      'typo/pkg.yaml': 'name: typo\ninstall:\n  - tool\n  - tol\nfinalize: [{from: /opt}]\n',
    }),
  );

  describe(`an image of the format ${format}`, { skip, concurrency: 1 }, () => {
    test("its manager installs requests and the tree's packages, and a new description reruns no build", async () => {
      const root = await treeOf(format);
      const first = await build(root, 'app');
      assert.equal(first.files['opt/app'], 'data tool data\n');
      assert.deepEqual(first.ran, ['app', 'data', 'verify']);
      assert.deepEqual(
        first.warnings.map(({ text }) => text),
        [],
      );
      write(root, { 'data/pkg.yaml': data('Second') });
      assert.deepEqual((await build(root, 'app')).ran, []);
    });

    test('the SBOM lists the image and its packages', async () => {
      const { files } = await build(await treeOf(format), 'app/sbom');
      const { packages, relationships } = JSON.parse(files['sbom.spdx.json']);
      const named = (name) => packages.filter((one) => one.name === name);
      const [tool] = named('tool');
      assert.match(tool.externalRefs[0].referenceLocator, new RegExp(`^pkg:${format}/\\w+/tool@2-`));
      assert.deepEqual(
        relationships
          .filter((one) => one.spdxElementId === tool.SPDXID)
          .map((one) => [one.relationshipType, one.relatedSpdxElement]),
        [['BUILD_DEPENDENCY_OF', named('app')[0].SPDXID]],
      );
      assert.equal(named('data').length, 1);
      assert.equal(named((await imageOf(format)).replace(/:\d+$/, ''))[0].primaryPackagePurpose, 'CONTAINER');
    });

    test('an unknown package is an error at its line', async () => {
      const { error } = await failure(await treeOf(format), 'typo');
      assert.match(error, /typo\/pkg.yaml:4\b.*cannot install "tol": neither the tree nor the repositories/);
    });
  });
}

describe('the real package managers', { concurrency: true }, () => {
  for (const [format, family] of Object.entries(FAMILIES)) testFamily(format, family);
});

test('apt starts no service, gets the proxy, and installs the needs of a pipeline', async () => {
  const steps = [{ uses: 'own' }, { build: ['test ! -e /usr/sbin/policy-rc.d'] }];
  const root = tree({
    Pkgfile: inImage('deb', await imageOf('deb')),
    'pipelines/own.yaml': { needs: { install: ['other'], deb: ['patch'] }, steps: [{ build: ['true'] }] },
    'app/pkg.yaml': { name: 'app', install: ['tool'], steps, finalize: [{ from: '/opt' }] },
  });
  const { files } = await build(root, 'app', { args: { http_proxy: 'http://proxy.invalid' } });
  assert.deepEqual(files, { tool: '2-0', patch: '1-0', policy: '101 http://proxy.invalid\n' });
});

test('an empty install needs no manager and no network, and a request says which manager is missing', async () => {
  const root = tree({
    Pkgfile: inImage('rpm', BASE),
    'app/pkg.yaml': onImage('app', ['echo 1 > /out/opt/app'], {
      verify: { steps: [{ build: ['cat /opt/app; echo ran:verify'] }] },
    }),
    'needy/pkg.yaml': 'name: needy\ninstall: [tool]\nfinalize: [{from: /bin}]\n',
  });
  assert.deepEqual((await build(root, 'app', { opts: { 'force-network-mode': 'none' } })).ran, ['app', 'verify']);
  assert.match((await failure(root, 'needy')).error, /needy\/pkg.yaml:2\b.*has no dnf or microdnf or tdnf or zypper/);
});

test("the lock pins the image's digest, and a build context replaces the image", async () => {
  const app = onImage('app', ['echo 1 > /out/opt/app']);
  const root = tree({ Pkgfile: inImage('rpm', BASE), 'app/pkg.yaml': app });
  const [[name, text]] = Object.entries((await build(root, 'all/lock')).files);
  const digest = /sha256:\w{64}/.exec(text)[0];
  assert.ok(text.includes(`"${BASE}": "${digest}"`), text);
  write(root, { [name]: text });
  assert.ok((await build(root, 'app')).vertices.length > 0);
  write(root, { [name]: text.replace(digest, `sha256:${'0'.repeat(64)}`) });
  assert.match((await failure(root, 'app')).error, /sha256:0{64}/);

  const replaced = tree({ Pkgfile: inImage('rpm', 'registry.invalid/el:9'), 'app/pkg.yaml': app });
  const { files } = await build(replaced, 'app', {
    opts: { 'context:registry.invalid/el:9': `docker-image://${BASE}` },
  });
  assert.equal(files['opt/app'], '1\n');
});
