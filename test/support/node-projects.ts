// Projects of pnpm and Yarn for `testPrefetch`. The real package manager writes each lock file.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_MANAGERS, managerOf } from '../../programs/prefetch/node-managers';
import { cached, run } from '../sandbox/host';
import { languageImages } from '../sandbox/stand-ins';
import { folder, temporary } from './files';
import { serveRegistry, tarball } from './registries';
import { succeed } from './process';

export const nodeImages = () => languageImages(['git', 'libstdc++6'], true);

/** For each default release: its tool, its lock file, and the arguments that write that file. */
const MANAGERS = {
  pnpm8: ['pnpm', 'pnpm-lock.yaml', ['install', '--lockfile-only']],
  pnpm10: ['pnpm', 'pnpm-lock.yaml', ['install', '--lockfile-only']],
  yarn1: ['yarn', 'yarn.lock', ['install']],
  yarn4: ['yarn', 'yarn.lock', ['install']],
};

export const toolOf = (release) => MANAGERS[release][0];

export async function nodeProject(release) {
  const [tool, lockName, args] = MANAGERS[release];
  const manager = managerOf({}, DEFAULT_MANAGERS[release], () => true);
  const home = cached('node-manager', DEFAULT_MANAGERS[release], (draft) => {
    const file = run('npm', ['pack', '--silent', `${manager.name}@${manager.version}`], { cwd: draft }).trim();
    run('tar', ['-xf', file], { cwd: draft });
  });
  const served = {};
  const { url, downloads } = await serveRegistry(served, false);
  const publish = (name, version, bytes, more = {}) => {
    const path = `${name}/-/${name.replace(/.*\//, '')}-${version}.tgz`;
    const [integrity, shasum] = [
      `sha512-${createHash('sha512').update(bytes).digest('base64')}`,
      createHash('sha1').update(bytes).digest('hex'),
    ];
    const versions = {
      ...JSON.parse(served[name] ?? '{}').versions,
      [version]: { name, version, ...more, dist: { tarball: `${url}/${path}`, integrity, shasum } },
    };
    served[path] = bytes;
    for (const slash of ['/', '%2f', '%2F'])
      served[name.replace('/', slash)] = JSON.stringify({ name, 'dist-tags': { latest: version }, versions });
  };
  const publishWord = (name, version, word) =>
    publish(
      name,
      version,
      tarball('package', {
        'package.json': JSON.stringify({ name, version }),
        'index.js': `module.exports = '${word}'`,
      }),
    );
  publish(
    manager.name,
    manager.version,
    readFileSync(
      join(
        home,
        readdirSync(home).find((name) => name.endsWith('.tgz')),
      ),
    ),
  );
  for (const [name, version, word] of [
    ['one', '1.0.0', 'one 1'],
    ['one', '2.0.0', 'one 2'],
    ['two', '1.0.0', 'two'],
    ['@dev/tool', '1.0.0', ' '],
  ])
    publishWord(name, version, word);

  const projects = [];
  const lock = async (n) => {
    const own = {
      name: 'say',
      version: '1.0.0',
      private: true,
      packageManager: DEFAULT_MANAGERS[release],
      bin: { say: 'say.js' },
      workspaces: ['local'],
      scripts: { build: `${tool} run inner`, inner: `node -p "JSON.stringify(require('@dev/tool'))" > space.json` },
      dependencies: { one: `^${n}.0.0`, local: release === 'yarn1' ? '1.0.0' : 'workspace:*' },
      devDependencies: { '@dev/tool': '1' },
    };
    const files = {
      'package.json': JSON.stringify(own),
      'pnpm-workspace.yaml': 'packages: [local]\nupdate: {ignoreDeps: [two]}\n',
      '.yarnrc.yml': 'unsafeHttpWhitelist: [127.0.0.1]\n',
      'say.js': "#!/usr/bin/env node\nconsole.log(require('one') + require('./space.json') + require('local'))",
      'local/package.json': JSON.stringify({ name: 'local', version: '1.0.0', dependencies: { two: '1' } }),
      'local/index.js': "module.exports = require('two')",
    };
    const cwd = folder(files);
    const registry =
      release === 'yarn1' ? 'YARN_REGISTRY' : release === 'yarn4' ? 'YARN_NPM_REGISTRY_SERVER' : 'npm_config_registry';
    const env = {
      HOME: temporary(),
      [registry]: url,
      SKIP_YARN_COREPACK_CHECK: '1',
      YARN_ENABLE_IMMUTABLE_INSTALLS: 'false',
      npm_config_frozen_lockfile: 'false',
    };
    await succeed(process.execPath, [join(home, 'package', manager.program), ...args], { cwd, env });
    downloads();
    // Yarn 4 has rewritten the manifests in its own layout.
    projects[n] = Object.fromEntries(
      [...Object.keys(files), lockName].map((path) => [path, readFileSync(join(cwd, path), 'utf8')]),
    );
  };
  await lock(1);
  await lock(2);
  const otherHash = (text) => text.replace(/(?<=sha512-|10c0\/)[\w+/]{20}|(?<=\.tgz#)\w{20}/g, 'a'.repeat(20));
  return {
    downloads,
    project: (n) => projects[n],
    async republish(word) {
      publishWord('one', '2.0.0', word);
      await lock(2);
    },
    step: { env: { npm_config_registry: url } },
    steps: [
      { uses: `${tool}/build` },
      { uses: 'node/install' },
      { test: ['test ! -e /rootfs/usr/lib/node_modules/say/node_modules/@dev'] },
    ],
    purls: ['@dev/tool@1.0.0', 'one@1.0.0', 'two@1.0.0', `${manager.name}@${manager.version}`]
      .map((id) => `pkg:npm/${id.replace(/^@/, '%40')}`)
      .sort(),
    faults: [
      [() => ({ [lockName]: undefined }), new RegExp(`there is no /tmp/build/${lockName}; make it`)],
      [(all) => ({ [lockName]: otherHash(all[lockName]) }), /does not have the checksum/],
      [
        (all) => ({ 'package.json': all['package.json'].replace(/sha256\.\w{4}/, 'sha256.0000') }),
        /does not have the checksum/,
      ],
      ...(release === 'yarn1'
        ? []
        : [
            [
              (all) => ({ 'package.json': all['package.json'].replace('^1.0.0', '^2.0.0') }),
              /asks for one@\^2|does not fit/,
            ],
          ]),
    ],
  };
}
