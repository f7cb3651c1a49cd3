// Checks that joined splits, and packing in the build's root, give the packages of a build without those short cuts.
import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { openWorkspace } from '../../../cli/workspace';
import { withJoinedSplits } from '../../../compiler/joined-splits';
import { hostPlatform, native } from '../../../recipes/format/platform';
import { MACHINE } from '../../sandbox/apk-files';
import { build, failure, FRONTEND } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { filesIn, write } from '../../support/files';
import { randomNumbers } from '../../support/generated-trees';
import { apksIn, melangeFile } from '../../support/melange';
import { flagsFor } from '../../support/planner-trials';
import { rootTree, serveRepository } from '../../support/roots';

let repository;
before(async () => (repository = await serveRepository([])));
const treeOf = (file) => rootTree([repository.url], { 'a.yaml': file }, {}, { melange: { sourceDir: 'none' } });
const part = (name, ...pipeline) => ({ name: `a-${name}`, pipeline });
const split = (name) => ({ uses: `split/${name}` });
const stepsLike = ({ vertices }, pattern) =>
  new Set(vertices.map(({ name }) => name).filter((name) => pattern.test(name))).size;

const FILL = `cd \${{targets.destdir}}
for path in include/a.h lib/liba.a share/man/man1/a.1 share/info/a.info share/locale/de/a.mo share/doc/a/README share/a/data; do
  mkdir -p usr/$(dirname $path); echo $path > usr/$path
done
ln usr/share/a/data usr/share/a/again; ln -s data usr/share/a/link; mkfifo usr/share/a/pipe; chown 5:6 usr/share/a/data
ln usr/share/a/link usr/share/a/link2`;

test('the last splits run in one container, and the packages have the bytes that separate steps give', async () => {
  const random = randomNumbers(Number(process.env.FUZZ_SEED ?? 1));
  const splits = ['static', 'dev', 'manpages', 'infodir', 'locales', 'alldocs'];
  const shuffled = splits.map((name) => [random(1000), name]).sort(([a], [b]) => a - b);
  const odd = [
    part('alias', { runs: 'cd ${{targets.outdir}}; rmdir a-alias; ln -s /home/build/melange-out/a-linked a-alias' }),
    part('linked', {
      runs: 'cd ${{targets.contextdir}}; mkdir -p usr/share/db; ln -s /usr/share usr/lib; ln -s usr var',
    }),
    part('gone', { runs: 'rmdir ${{targets.contextdir}}' }),
    part('grouped', { runs: 'cd ${{targets.contextdir}}; chown 0:7 .; chmod 2755 .; mkdir -p usr; echo a > usr/a' }),
  ];
  const parts = [...shuffled.map(([, name]) => part(name, split(name))), part('empty')];
  const fileWith = (more) => melangeFile('a', [FILL], { subpackages: [...odd, ...parts, ...more] });
  const options = { args: { SOURCE_DATE_EPOCH: 1_700_000_000 } };
  const root = treeOf(fileWith([part('last')]));
  const quick = await build(root, 'a/apk', options);
  assert.deepEqual(
    [/split\//, /finalize|repository\]|index\]/].map((pattern) => stepsLike(quick, pattern)),
    [1, 0],
  );
  const { 'a-static': archives, a: main } = apksIn(quick.out);
  assert.deepEqual([archives.files.length + apksIn(quick.out)['a-dev'].files.length, main.files.length], [2, 5]);
  assert.equal(statSync(join(quick.out, MACHINE, 'a-1.0-r0.apk')).mtimeMs, 1_700_000_000_000);

  // An instruction after the splits keeps them apart, and PKGSMITH_KEEP_GOING packs each package from a copy.
  write(root, { 'a.yaml': fileWith([part('last', { runs: 'true' })]) });
  const plain = await build(root, 'a/apk', { args: { ...options.args, PKGSMITH_KEEP_GOING: 1 } });
  assert.equal(stepsLike(plain, /split\//), splits.length);
  assert.deepEqual(filesIn(quick.out, 'base64'), filesIn(plain.out, 'base64'));
});

test('a joined split fails at its own line, and the root before it can be had', async () => {
  const wrong = split('manpages');
  const inTheWay = 'mkdir ${{targets.outdir}}/a-doc; touch ${{targets.outdir}}/a-doc/usr';
  const root = treeOf(
    melangeFile('a', [FILL, inTheWay], { subpackages: [part('dev', split('dev')), part('doc', wrong)] }),
  );
  const line =
    readFileSync(join(root, 'a.yaml'), 'utf8')
      .split('\n')
      .findIndex((text) => text.includes(wrong.uses)) + 1;
  const { error, warnings } = await failure(root, 'a/apk');
  assert.match(error, new RegExp(`${line} \\| >>> .*split/manpages`));
  assert.ok(warnings.some(({ text }) => text.includes(`PKGSMITH_BEFORE=a.yaml:${line} `)));
  const { out } = await build(root, 'a/root', { args: { PKGSMITH_BEFORE: `a.yaml:${line}` } });
  for (const path of ['a-dev/usr/include/a.h', 'a/usr/share/man/man1/a.1'])
    assert.ok(statSync(join(out, 'home/build/melange-out', path)).isFile());
});

test('splits that can meet the files of an earlier split keep their own containers', async () => {
  const fromDev = { ...split('static'), with: { package: 'a-dev' } };
  for (const last of [fromDev, split('bin'), split('debug')]) {
    const file = melangeFile('a', [FILL], { subpackages: [part('dev', split('dev')), part('last', last)] });
    const pkg = (await openWorkspace(flagsFor(treeOf(file)))).catalogs.for(native(hostPlatform())).get('a');
    assert.equal(withJoinedSplits(pkg.steps), pkg.steps, last.uses);
  }
});

test("a package that has no room for its SBOM is an error at that package's line", async () => {
  const blocked = part('dev', { runs: 'cd ${{targets.contextdir}}; mkdir -p var/lib; touch var/lib/db' });
  const root = treeOf(melangeFile('a', [FILL], { subpackages: [blocked] }));
  const { error, logs } = await failure(root, 'a/apk');
  assert.match(error, />>> .*name: a-dev\n.*a-dev cannot be packed/s);
  assert.match(logs, /a-dev: it needs a folder at "var\/lib\/db"/);
});

test("the packing step does not have the daemon hash the build's root", async () => {
  const root = treeOf(melangeFile('a', [FILL], { subpackages: [part('dev', split('dev'))] }));
  const { stdout } = await pkgsmith(root, ['llb', '-t', 'a/apk', '--json', `--build-arg=BUILDKIT_SYNTAX=${FRONTEND}`]);
  const ops = JSON.parse(stdout);
  const { op } = ops.find(({ name = '' }) => name.startsWith('[a pack]'));
  const last = ops.find(({ name = '' }) => name.includes('split/dev')).digest;
  const mounts = op.exec.mounts.filter(({ input = 0 }) => op.inputs[input]?.digest === last);
  // In BuildKit's protocol, the value 2 of this field turns a mount's content-based cache key off.
  assert.deepEqual(
    mounts.map(({ contentKey }) => contentKey),
    [2, 2],
  );
});
