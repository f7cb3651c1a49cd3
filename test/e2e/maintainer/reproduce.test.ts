import assert from 'node:assert/strict';
import { test } from 'node:test';
import { build, failure, recipe, TOOLCHAIN, tree } from '../../support/build';
import { NONCE, write } from '../../support/files';
import { keep, melangeFile } from '../../support/melange';
import { rootTree, serveRepository, small } from '../../support/roots';

test("only the package's instructions run again, with empty cache mounts, and the user's cache stays", async () => {
  const count = {
    cachePaths: [`/cache-${NONCE}`],
    build: [`echo ran:a$(ls /cache-${NONCE} | wc -l); touch /cache-${NONCE}/$RANDOM; echo same > /out/a`],
  };
  const a = (...more) => recipe('a', [count, { test: ['echo ran:test'] }, ...more], { dependencies: [{ stage: 'b' }] });
  const root = tree({ 'a/pkg.yaml': a(), 'b/pkg.yaml': recipe('b', ['echo ran:b; echo $RANDOM > /out/b']) });
  await build(root, 'a');
  for (let round = 0; round < 2; round++) assert.deepEqual((await build(root, 'a/reproduce')).ran, ['a0']);
  write(root, { 'a/pkg.yaml': a(count) });
  assert.deepEqual((await build(root, 'a')).ran, ['a1']);
});

test('each difference is named with its likely cause, for every package, and the first build stays cached', async () => {
  const planted = [
    `echo 'const char *when = "built " __TIME__; int main() { return !*when; }' | cc -x c -o /out/timed -`,
    `cd "$(mktemp -d)" && echo 'int main() { return 0; }' > m.c && cc -g -o /out/placed m.c`,
    'touch -d @0 $(seq 30) && tar -cf - $(seq 30 | shuf) | gzip -n > /out/unsorted.tar.gz',
    'ar rcD /out/unsorted.a $(seq 30 | shuf)',
    'seq 3 > page && gzip -c page > /out/page.gz',
    '{ seq 50; date; } > /out/text',
    'ln -s $RANDOM$RANDOM /out/link; touch /out/only-$RANDOM$RANDOM /out/equal',
    // The mount is empty in the second build only.
    { cachePaths: [`/${NONCE}`], build: [`touch /out/mode; [ ! -e /${NONCE}/seen ] || chmod 755 /out/mode`] },
  ].map((step) => (typeof step === 'string' ? { build: [step] } : step));
  const seed = recipe('seed', [{ cachePaths: [`/${NONCE}`], build: [`touch /${NONCE}/seen`] }]);
  const files = {
    'seed/pkg.yaml': seed,
    'a/pkg.yaml': recipe('a', planted, { dependencies: [{ image: TOOLCHAIN }, { stage: 'seed' }] }),
    'm.yaml': melangeFile('m', [keep('same', 'echo')], {
      subpackages: [{ name: 'm-part', pipeline: [{ runs: `echo ran:m; ${keep('random', 'echo $RANDOM$RANDOM')}` }] }],
    }),
  };
  const root = rootTree([(await serveRepository([])).url], files, {}, { melange: { sourceDir: 'none' } });
  const before = await build(root, 'm-part');
  const { error } = await failure(root, 'all/reproduce');
  const about = (path) => new RegExp(`^ {2}a: /${path}: .*\\n( {4}.*\\n)*`, 'm').exec(error)?.[0] ?? error;
  assert.match(
    about('timed'),
    /in the ELF section \.rodata\n.*- built \d\d:\d\d:\d\d\n.*\+ built [^]*likely cause: a date/,
  );
  assert.match(about('placed'), /in the ELF section \.debug_\w+\n.*- \/tmp\/tmp\.[^]*likely cause: a path/);
  assert.match(about('unsorted.tar.gz'), /the list of members differs[^]*likely cause: an order/);
  assert.match(about('unsorted.a'), /the list of members differs[^]*likely cause: an order/);
  assert.match(about('page.gz'), /likely cause: a date/);
  assert.match(about('text'), /- \w+ \w+ +\d+ [^]*likely cause: a date/);
  assert.match(about('link'), /the link target was "\d+", and is "\d+"/);
  assert.match(about('mode'), /the mode was 0755, and is 0644/);
  assert.match(about('only-\\d+'), /only the (first|second) build has it/);
  assert.doesNotMatch(error, /equal|second build of seed|usr\/share\/same/);
  assert.match(
    error,
    /^m.yaml:2:\d+: a second build of m gives other files:\n {2}m-part: \/usr\/share\/random: the content differs/m,
  );
  const after = await build(root, 'm-part');
  assert.deepEqual([after.ran, after.files], [[], before.files]);
});

test('a published package is built for its root and for a reproduction', async () => {
  const { url } = await serveRepository([small('a', '1-r0')]);
  const root = rootTree(
    [url],
    { 'a/pkg.yaml': recipe('a', ['echo ran:a > /out/a; cat /out/a'], { version: '1' }) },
    { published: url },
  );
  assert.deepEqual((await build(root, 'all/reproduce')).ran, []);
  assert.deepEqual((await build(root, 'a/reproduce')).ran, ['a', 'a']);
  assert.equal((await build(root, 'a/root')).files['out/a'], 'ran:a\n');
});
