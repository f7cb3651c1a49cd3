import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { test } from 'node:test';
import { goImages } from '../../sandbox/stand-ins';
import { build, failure, tree } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { hash, temporary } from '../../support/files';
import { libraries, storedFiles, testPrefetch } from '../../support/prefetch';
import { serveRegistry, zip } from '../../support/registries';
import { succeed } from '../../support/process';
/** Go's hash of a set of files. */
const sumOf = (files) => {
  const listing = Object.keys(files)
    .sort()
    .map((path) => `${hash('sha256', files[path])}  ${path}\n`);
  return `h1:${createHash('sha256').update(listing.join('')).digest('base64')}`;
};

let given;

const { files, options } = testPrefetch('go', goImages, async () => {
  const [served, sums] = [{}, {}];
  const publish = async (name, n, word) => {
    const version = `v1.0.0-${n}.0.0`;
    const [path, mod] = [`example.org/Acme/${name}`, `module example.org/Acme/${name}\n`];
    const contents = {
      [`${path}@${version}/go.mod`]: mod,
      [`${path}@${version}/${word.replace(' ', '')}.go`]: `package ${name}\nconst Word = "${word}"\n`,
    };
    const at = `example.org/!acme/${name}/@v/${version}`;
    Object.assign(served, {
      [`example.org/!acme/${name}/@v/list`]: `${version}\n`,
      [`${at}.mod`]: mod,
      [`${at}.info`]: JSON.stringify({ Version: version }),
      [`${at}.zip`]: await zip(contents),
    });
    sums[`${name} ${n}`] =
      `${path} ${version} ${sumOf(contents)}\n${path} ${version}/go.mod ${sumOf({ 'go.mod': mod })}\n`;
  };
  await publish('one', 1, 'one 1');
  await publish('one', 2, 'one 2');
  await publish('two', 1, 'two');
  // Go sends no credentials over plain HTTP.
  const { url, downloads } = await serveRegistry(served, false);
  return (given = {
    downloads,
    republish: (word) => publish('one', 2, word),
    step: { env: { GOPROXY: url, GOSUMDB: 'off' } },
    steps: [{ uses: 'go/build', with: { output: 'say' } }],
    project: (n) => ({
      'go.work': 'go 1.18\nuse (\n\t.\n\t./local\n)\n',
      'go.mod': `module say\ngo 1.18\nrequire example.org/Acme/one v1.0.0-${n}.0.0\n`,
      'go.sum': sums[`one ${n}`],
      'main.go':
        'package main\nimport ("syscall"; "example.org/Acme/one"; "local")\n' +
        'func main() { syscall.Write(1, []byte(one.Word + " " + local.Word + "\\n")) }\n',
      'local/go.mod': 'module local\ngo 1.18\nrequire (\n\texample.org/Acme/two v1.0.0-1.0.0\n)\n',
      'local/go.sum': sums['two 1'],
      'local/a.go': 'package local\nimport "example.org/Acme/two"\nconst Word = two.Word\n',
    }),
    purls: ['pkg:golang/example.org/Acme/one@v1.0.0-1.0.0', 'pkg:golang/example.org/Acme/two@v1.0.0-1.0.0'],
    faults: [
      [() => ({ 'go.work': undefined, 'go.sum': undefined }), /there is no \/tmp\/build\/go.sum/],
      [() => ({ 'go.work': undefined, 'go.sum': sums['one 2'] }), /go.mod:3: go.sum has no checksum for .*go mod tidy/],
      [
        (all) => ({ 'go.mod': `${all['go.mod']}toolchain go1.99.0\n` }),
        /needs a newer Go than the root has[^;]*; take one/,
      ],
      [() => ({ 'go.sum': sums['one 1'].replace(/h1:.*/, sumOf({ a: '' })) }), /does not have the checksum/],
    ],
  });
});

test('a store has no file of the shared cache that go.sum does not vouch for', async () => {
  const project = given.project(1);
  await storedFiles(tree(files('a', project)), options());
  const unvouched = { ...project, 'local/go.sum': project['local/go.sum'].replace(/^.*\n/, '') };
  assert.deepEqual(Object.keys(await storedFiles(tree(files('a', unvouched)), options())), [
    './example.org/!acme/one/@v/v1.0.0-1.0.0.mod',
    './example.org/!acme/one/@v/v1.0.0-1.0.0.zip',
    './example.org/!acme/two/@v/v1.0.0-1.0.0.mod',
  ]);
});

const VENDORED = {
  'go.mod': 'module say\ngo 1.18\nrequire example.org/v v1.0.0\n',
  'go.sum': `example.org/v v1.0.0 ${sumOf({})}\n`,
  'vendor/modules.txt': '# example.org/v v1.0.0\n## explicit\nexample.org/v\n',
  'vendor/example.org/v/v.go': 'package v\n',
  'main.go': 'package main\nimport _ "example.org/v"\nfunc main() {}\n',
};

test("a vendored tree downloads nothing, is in a step's SBOM, and builds through llb", async () => {
  const steps = [{ uses: 'go/build' }, { sbom: { outputPath: '/rootfs/sbom.json' } }];
  const root = tree(files('a', VENDORED, { steps }));
  const out = temporary();
  const { bytes } = await pkgsmith(root, ['llb', '--target=a']);
  await succeed('buildctl', ['build', `--local=context=${root}`, `--output=type=local,dest=${out}`], { input: bytes });
  assert.deepEqual(libraries(join(out, 'sbom.json')), ['pkg:golang/example.org/v@v1.0.0']);
});

test('a later step that wants the network gets a hint, and one with another fault gets none', async () => {
  const root = tree(files('a', VENDORED, { steps: [{ build: ['go mod download example.org/other@v1.0.0'] }] }));
  const { warnings } = await failure(root, 'a', options());
  assert.match(warnings.map(({ text }) => text).join('\n'), /this step has no network.*prefetched lock files/);
  const other = await failure(tree(files('a', { ...VENDORED, 'main.go': 'not Go' })), 'a', options());
  assert.doesNotMatch(other.warnings.map(({ text }) => text).join('\n'), /network/);
});

test('with GOWORK=off a module is built alone, and `replace` raises one of its dependencies, also from a store', async () => {
  const project = {
    ...given.project(1),
    'main.go': given.project(1)['main.go'].replace('; "local"', '').replace('local.Word', '"alone"'),
  };
  const all = files('a', project, {
    env: { GOWORK: 'off' },
    steps: [...given.steps, { install: ['/rootfs/usr/bin/say > /rootfs/said'] }],
  });
  await given.republish('one 2');
  all['a/pkg.yaml'].steps[1].prefetch = { tool: 'go', replace: { 'example.org/Acme/one': 'v1.0.0-2.0.0' } };
  const root = tree(all);
  assert.equal((await build(root, 'a', options())).files.said, 'one 2 alone\n');
  const sbom = join((await build(root, 'a/sbom', options())).out, 'sbom.spdx.json');
  assert.deepEqual(libraries(sbom), ['pkg:golang/example.org/Acme/one@v1.0.0-2.0.0']);
  const flags = [`--local=store=${(await build(root, 'all/sources', options())).out}`];
  const opts = { 'force-network-mode': 'none', 'context:pkgsmith-sources': 'local:store' };
  assert.equal((await build(root, 'a', options({ flags, opts }))).files.said, 'one 2 alone\n');
});

test('a `replace` that lowers a version is a warning', async () => {
  const all = files('a', given.project(2), { env: { GOWORK: 'off' }, steps: [{ install: ['mkdir /rootfs'] }] });
  all['a/pkg.yaml'].steps[1].prefetch = { tool: 'go', replace: { 'example.org/Acme/one': 'v1.0.0-1.0.0' } };
  const { warnings } = await build(tree(all), 'a', options());
  assert.match(warnings[0].text, /lowers example.org\/Acme\/one from v1.0.0-2.0.0 to v1.0.0-1.0.0/);
});
