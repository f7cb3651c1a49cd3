import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { test } from 'node:test';
import { version } from '../../package.json';
import { GoTools } from '../sandbox/go-tools';
import { CHECKOUT } from '../sandbox/host';
import { imageBuildArgs, standIn } from '../sandbox/sandbox';
import { BASE, build, imageName, pull, recipe, REGISTRY, tree, withFreshDaemon } from '../support/build';
import { folder, NONCE, temporary } from '../support/files';
import { execute, succeed } from '../support/process';
import { serve } from '../support/server';

// npm hides a whole UUID in what it prints.
const NAME = NONCE.slice(0, 8);

/** In place of Docker's scanner. It names what it was given to scan. */
async function scanner() {
  const statement =
    '{"_type":"https://in-toto.io/Statement/v0.1","predicateType":"https://spdx.dev/Document","predicate":{"name":"%s"}}';
  const script = `for source in $BUILDKIT_SCAN_SOURCE $BUILDKIT_SCAN_SOURCE_EXTRAS/*; do
    printf '${statement}' \${source##*/} > $BUILDKIT_SCAN_DESTINATION/\${source##*/}.spdx.json; done`;
  const name = imageName();
  const pkg = recipe('scan', ['true'], { finalize: [{ from: '/' }], image: { entrypoint: ['/bin/sh', '-c', script] } });
  await build(tree({ 'scan/pkg.yaml': pkg }), 'scan', { output: `type=image,name=${name},push=true` });
  return name;
}

test('a release publishes the image, the npm package and the schemas', async () => {
  let published;
  const npm = await serve({
    [`@acme%2f${NAME}`]: async (request, response) => {
      if (request.method === 'PUT') published = await json(request);
      response.writeHead(request.method === 'PUT' ? 200 : 404).end('{}');
    },
  });
  const out = temporary();
  const flags = [
    ...[
      `--source=https://example.org/Acme/${NAME}`,
      `--registry=${REGISTRY}`,
      `--npm-registry=${npm.url}`,
      `--out=${out}`,
    ],
    ...[`--base=NODE_IMAGE=${standIn(REGISTRY, 'node')}`, `--base=BUSYBOX_IMAGE=${BASE}`],
    ...['--platforms=linux/amd64,linux/arm64', `--sbom-generator=${await scanner()}`],
  ];
  const npmrc = join(folder({ npmrc: `//127.0.0.1:${npm.port}/:_authToken=test\n` }), 'npmrc');
  const options = { cwd: CHECKOUT, env: { ...process.env, npm_config_userconfig: npmrc } };
  const release = (tag) => ['run', '-s', 'release', '--', `--tag=${tag}`, ...flags];
  assert.match((await execute('npm', release('v9.9.9'), options)).stderr, /the tag is v9.9.9, and package.json has/);
  assert.deepEqual(readdirSync(out), []);
  await succeed('npm', release(`v${version}`), options);

  const record = JSON.parse(readFileSync(join(out, 'release.json'), 'utf8'));
  assert.match(Object.values(record.bases).join(' '), /^\S+@sha256:\w{64} \S+@sha256:\w{64}$/);
  const parts = await pull(`${REGISTRY}/acme/${NAME}:latest`);
  const images = parts.filter(({ config }) => config);
  assert.deepEqual(
    images.map(({ platform, config }) => [
      platform.architecture,
      config.config.Labels['org.opencontainers.image.version'],
    ]),
    [
      ['amd64', version],
      ['arm64', version],
    ],
  );
  for (const { statements } of parts.filter((part) => part.statements)) {
    const kinds = statements.map(({ predicate, predicateType }) => predicate.name ?? predicateType.split('/')[3]);
    assert.deepEqual(kinds.sort(), ['provenance', 'sbom', 'sbom-bundle']);
  }
  assert.equal(parts.length, 4);
  await build(tree({ 'a/pkg.yaml': recipe('a', ['true']) }), 'a', { opts: { source: record.image } });

  const tarball = Buffer.from(Object.values(published._attachments)[0].data, 'base64');
  const project = folder({ 'package.json': '{}', 'published.tgz': tarball });
  await succeed('npm', ['install', '--offline', './published.tgz'], { cwd: project });
  const { stdout } = await succeed(join(project, 'node_modules/.bin/pkgsmith'), ['schema', 'Pkgfile']);
  assert.equal(readFileSync(join(out, 'Pkgfile.schema.json'), 'utf8'), stdout);
  assert.deepEqual(published['dist-tags'], { latest: version });
});

test('two cold builds of the image give one digest', async () => {
  const coldBuild = () =>
    withFreshDaemon(async (env) => {
      const file = join(temporary(), 'metadata');
      const flags = [`--output=type=image,name=${imageName()}`, `--metadata-file=${file}`];
      await succeed('buildctl', [...imageBuildArgs(REGISTRY), ...flags], { env: { ...process.env, ...env } });
      return JSON.parse(readFileSync(file, 'utf8'))['containerimage.digest'];
    });
  const first = await coldBuild();
  assert.match(first, /^sha256:/);
  assert.equal(await coldBuild(), first);
});

test('actionlint accepts the workflows', async () => {
  const tools = new GoTools('actionlint', join(CHECKOUT, 'test/sandbox/actionlint/go.mod'));
  await tools.build();
  const workflows = readdirSync(join(CHECKOUT, '.github/workflows')).map((name) => `.github/workflows/${name}`);
  await succeed(join(tools.folder, 'actionlint'), workflows, { cwd: CHECKOUT });
});
