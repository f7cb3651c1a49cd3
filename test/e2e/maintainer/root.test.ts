import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { BASE, build, failure, imageName, pull, recipe, tree } from '../../support/build';
import { filesIn, NONCE } from '../../support/files';
import { keep, melangeFile } from '../../support/melange';
import { rootTree, serveRepository } from '../../support/roots';

const commandIn = ({ warnings }) => warnings.map(({ text }) => text).find((text) => text.includes('/root'));
const breakpointIn = (result) => /PKGSMITH_BEFORE=(\S+)/.exec(commandIn(result))[1];

async function rootImage(root, target, before, options = {}) {
  const name = imageName();
  const args = before ? { PKGSMITH_BEFORE: before } : {};
  const { ran } = await build(root, `${target}/root`, {
    args,
    output: `type=image,name=${name},push=true`,
    ...options,
  });
  const [image] = await pull(name);
  return { ran, config: image.config.config, files: filesIn(image.root, 'latin1') };
}

test('a failed build names its step, whose root has the variables and the folder, reruns nothing and holds no secret', async () => {
  const steps = [
    { test: ['sleep 1; echo ran:test'] },
    { build: ['echo ran:one; echo one > /out/one'] },
    {
      workdir: '/work',
      env: { MODE: 'fast' },
      secrets: [{ id: 'token', env: 'TOKEN' }, 'token'],
      build: ['echo ran:two; touch two', 'touch three; exit 7'],
    },
  ];
  const root = tree({ 'a/pkg.yaml': recipe('a', steps) });
  const secret = `secret-${NONCE}`.toUpperCase();
  const options = { flags: ['--secret=id=token,env=TOKEN'], env: { TOKEN: secret } };
  const failed = await failure(root, 'a', { ...options, args: { KIND: 'a b', API_KEY: secret } });
  const line =
    readFileSync(join(root, 'a/pkg.yaml'), 'utf8')
      .split('\n')
      .findIndex((text) => text.includes('exit 7')) + 1;
  assert.ok(
    commandIn(failed).endsWith(
      `: docker buildx build -f Pkgfile --target a/root --build-arg PKGSMITH_BEFORE=a/pkg.yaml:${line} --build-arg API_KEY --build-arg 'KIND=a b' --load -t a-root . && docker run --rm -it a-root`,
    ),
    commandIn(failed),
  );

  const { ran, config, files } = await rootImage(root, 'a', breakpointIn(failed));
  assert.deepEqual(ran, []);
  assert.deepEqual([files['out/one'], files['work/two'], files['work/three']], ['one\n', '', undefined]);
  assert.deepEqual([config.WorkingDir, config.Cmd], ['/work', ['/bin/sh']]);
  assert.ok(config.Env.includes('MODE=fast') && config.Env.includes('PKG_NAME=a'));
  assert.ok(!JSON.stringify([config, files]).includes(secret));
  const { error } = await failure(root, 'a/root', { args: { PKGSMITH_BEFORE: 'a/pkg.yaml:99' } });
  assert.match(error, new RegExp(`names no instruction of a: its last is at a/pkg.yaml:${line}`));
});

test('a step of a pipeline, of a subpackage or of verify is told from its neighbours', async () => {
  const twice = {
    inputs: { n: {} },
    steps: [{ build: ['echo {{inputs.n}} >> /out/log', '[ {{inputs.n}} != "$FAILS" ]'] }],
  };
  const uses = (n) => ({ uses: 'twice', with: { n } });
  const failingAt = (FAILS) =>
    tree({
      'pipelines/twice.yaml': twice,
      'a/pkg.yaml': recipe('a', [{ env: { FAILS } }, uses(1), uses(2)], {
        subpackages: [{ name: 'part', steps: [uses(3)], finalize: [{ from: '/out' }] }],
        verify: { dependencies: [{ image: BASE }], steps: [{ env: { FAILS }, build: ['mkdir /out'] }, uses(4)] },
      }),
    });
  for (const [fails, target, log] of [
    [2, 'a', '1\n2\n'],
    [3, 'part', '1\n2\n3\n'],
    [4, 'a', '4\n'],
  ]) {
    const root = failingAt(fails);
    const breakpoint = breakpointIn(await failure(root, target));
    assert.match(breakpoint, /^a\/pkg.yaml:\d+#2$/);
    assert.equal((await rootImage(root, target, breakpoint)).files['out/log'], log);
  }
  assert.equal((await rootImage(failingAt(4), 'part')).files['out/log'], '1\n2\n3\n');
});

test("a melange file's root has its user, its secrets stay out, and a test's step can be looked into", async () => {
  const file = melangeFile(
    'm',
    ['echo ran:first; echo "${#TOKEN} $(wc -c < /run/secrets/file)" > lengths', 'echo second > second'],
    {
      test: {
        environment: { contents: { packages: ['busybox'] } },
        pipeline: [{ runs: 'echo "${#TOKEN}" > tested' }, { runs: 'false', environment: { STEP: 'two' } }],
      },
    },
  );
  file.environment.accounts = { 'run-as': 'build' };
  const other = melangeFile('other', [keep('token', 'echo "[$TOKEN]"')]);
  const secrets = [
    { id: 'token', env: 'TOKEN', packages: ['m*'] },
    { id: 'token', file: '/run/secrets/file', packages: ['m'] },
  ];
  const root = rootTree(
    [(await serveRepository([])).url],
    { 'm.yaml': file, 'other.yaml': other },
    {},
    { melange: { sourceDir: 'none', secrets } },
  );
  const options = { flags: ['--secret=id=token,env=TOKEN'], env: { TOKEN: 'hidden-value' } };
  assert.equal((await build(root, 'other', options)).files['usr/share/token'], '[]\n');
  assert.match((await failure(root, 'm')).error, /secret token: not found/);

  const inTest = await rootImage(root, 'm', breakpointIn(await failure(root, 'm/test', options)), options);
  assert.equal(inTest.files['home/build/tested'], '12\n');
  assert.ok(inTest.config.Env.includes('STEP=two'));
  const { ran, config, files } = await rootImage(root, 'm');
  assert.deepEqual([ran, config.User, config.WorkingDir], [[], '1000:1000', '/home/build']);
  assert.deepEqual([files['home/build/lengths'], files['home/build/second']], ['12 12\n', 'second\n']);
  assert.ok(!JSON.stringify([config, files, inTest]).includes('hidden-value'));
});
