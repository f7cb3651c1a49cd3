import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { FOREIGN, NATIVE } from '../../sandbox/host';
import { languageImages } from '../../sandbox/stand-ins';
import { build, tree } from '../../support/build';
import { serveCommit, testPrefetch } from '../../support/prefetch';
import { serveRegistry, tarball } from '../../support/registries';
const integrityOf = (bytes) => `sha512-${createHash('sha512').update(bytes).digest('base64')}`;
const OTHER = NATIVE === 'amd64' ? 'arm64' : 'x64';
let project;

const { files, options } = testPrefetch(
  'npm',
  () => languageImages(['git', 'libstdc++6'], true),
  async () => {
    const served = {};
    const { url, downloads } = await serveRegistry(served);
    const publish = (name, version, word, more = {}) => {
      const [path, manifest] = [`${name}/-/${name}-${version}.tgz`, { name, version, ...more }];
      served[path] = tarball('package', {
        'package.json': JSON.stringify(manifest),
        'index.js': `module.exports = '${word}'`,
      });
      const dist = { tarball: `${url}/${path}`, integrity: integrityOf(served[path]) };
      served[name] = JSON.stringify({
        name,
        versions: { ...JSON.parse(served[name] ?? '{}').versions, [version]: { ...manifest, dist } },
      });
      return { version, resolved: dist.tarball, integrity: dist.integrity, ...more };
    };
    const ones = [undefined, publish('one', '1.0.0', 'one 1'), publish('one', '2.0.0', 'one 2')];
    // Some lock files leave out the addresses.
    const two = { ...publish('two', '1.0.0', 'two'), resolved: undefined };
    two.integrity = `sha1-${createHash('sha1').update(served['two/-/two-1.0.0.tgz']).digest('base64')}`;
    const foreign = { ...publish('foreign', '1.0.0', '', { cpu: [OTHER] }), optional: true };
    // Old lock files have SHA-1.
    ones[2].integrity = `sha1-${createHash('sha1').update(served['one/-/one-2.0.0.tgz']).digest('base64')}`;
    const git = await serveCommit({
      'package.json': JSON.stringify({ name: 'space', version: '1.0.0' }),
      'index.js': "module.exports = ' '",
    });
    project = (n) => {
      const own = {
        name: 'say',
        version: '1.0.0',
        bin: { say: 'say.js' },
        workspaces: ['local'],
        dependencies: { one: `^${n}.0.0`, two: '1', space: `git+${git.url}` },
        optionalDependencies: { foreign: '1' },
      };
      const local = { name: 'local', version: '1.0.0', dependencies: { two: '1' } };
      const packages = {
        '': own,
        local,
        'node_modules/local': { resolved: 'local', link: true },
        'node_modules/one': ones[n],
        'node_modules/two': two,
        'local/node_modules/two': { ...two, resolved: `${url}/two/-/two-1.0.0.tgz` },
        'node_modules/foreign': foreign,
        'node_modules/space': { version: '1.0.0', resolved: `git+${git.url}#${git.commit}` },
      };
      return {
        'package.json': JSON.stringify(own),
        'package-lock.json': JSON.stringify({ lockfileVersion: 3, packages }),
        '.npmrc': `${url.replace('http:', '')}/:_authToken=\${NPM_TOKEN}\n`,
        'say.js': "#!/usr/bin/env node\nconsole.log(require('one') + require('space') + require('local'))",
        'local/package.json': JSON.stringify(local),
        'local/index.js': "module.exports = require('two')",
      };
    };
    const edit = (path, from, to) => (all) => ({ [path]: all[path].replace(from, to) });
    return {
      downloads,
      project,
      // Without an address in the lock file, npm goes by the registry's answer in its cache.
      republish: (word) => (ones[2] = { ...publish('one', '2.0.0', word), resolved: undefined }),
      step: { env: { npm_config_registry: url }, secrets: [{ id: 'token', env: 'NPM_TOKEN' }] },
      steps: [{ uses: 'npm/build' }, { uses: 'npm/install' }],
      purls: ['pkg:npm/one@1.0.0', 'pkg:npm/space@1.0.0', 'pkg:npm/two@1.0.0'],
      faults: [
        [() => ({ 'package-lock.json': undefined }), /there is no \/tmp\/build\/package-lock.json; make it/],
        [edit('package.json', '^1.0.0', '^3.0.0'), /asks for one@\^3.0.0, and the lock file has 1.0.0/],
        [edit('package-lock.json', ones[1].integrity, integrityOf('other')), /does not have the checksum/],
      ],
    };
  },
);

test("a cross build installs its target's packages, and its root has them for a shell", async () => {
  const root = tree(files('a', project(1), { buildPlatform: `linux/${NATIVE}` }));
  const cross = options({ opts: { platform: `linux/${FOREIGN}` } });
  assert.ok('usr/lib/node_modules/say/node_modules/foreign/index.js' in (await build(root, 'a', cross)).files);
  const { out } = await build(root, 'a/root', cross);
  assert.ok(existsSync(join(out, 'run/pkgsmith/npm/_cacache')));
});
