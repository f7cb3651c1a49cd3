// Runs the commands of examples/github as GitHub would: each job in a new checkout, on a daemon with an empty store.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { parse } from 'yaml';
import { GoTools } from '../sandbox/go-tools';
import { CHECKOUT } from '../sandbox/host';
import { DOCKER_CONFIG } from '../sandbox/tools';
import { FRONTEND, imageName, recipe, REGISTRY, tree, withFreshDaemon } from '../support/build';
import { commitAll, pkgsmith } from '../support/cli';
import { env as dockerEnv } from '../support/docker';
import { filesIn, folder, temporary } from '../support/files';
import { apksIn } from '../support/melange';
import { succeed } from '../support/process';

const FOLDER = join(CHECKOUT, 'examples/github');
const jobsOf = (name) => parse(readFileSync(join(FOLDER, name), 'utf8')).jobs;

test('actionlint accepts the example workflows', async () => {
  const tools = new GoTools('actionlint', join(CHECKOUT, 'test/sandbox/actionlint/go.mod'));
  await tools.build();
  const root = temporary();
  cpSync(FOLDER, join(root, '.github/workflows'), { recursive: true });
  await commitAll(root);
  await succeed(join(tools.folder, 'actionlint'), [], { cwd: root });
});

test('the jobs of the example workflow build each package once, and give a signed repository', async () => {
  const pkg = (name, stages = []) => [
    `${name}/pkg.yaml`,
    recipe(name, [`echo ran:${name} | tee /out/${name}`], {
      version: '1',
      dependencies: stages.map((stage) => ({ stage })),
    }),
  ];
  const source = tree(Object.fromEntries([pkg('a'), pkg('b'), pkg('c', ['a', 'b'])]));
  const keys = temporary();
  await pkgsmith(source, ['keygen', '--name=acme', `--output=${keys}`]);
  const values = {
    'vars.PKGSMITH_IMAGE': FRONTEND,
    'vars.REGISTRY': REGISTRY,
    'vars.CACHE': imageName(),
    'secrets.REGISTRY_USER': 'user',
    'secrets.REGISTRY_PASSWORD': 'password',
    'secrets.APK_SIGNING_KEY': filesIn(keys)['acme.rsa'],
  };
  const artifacts = {};
  let log = '';
  const runJob = ({ steps }, more = {}) =>
    withFreshDaemon(async ({ BUILDKIT_HOST }) => {
      const [cwd, home] = [temporary(), folder({ output: '' })];
      cpSync(join(DOCKER_CONFIG, 'cli-plugins'), join(home, 'cli-plugins'), { recursive: true });
      const env = {
        ...process.env,
        DOCKER_HOST: dockerEnv.DOCKER_HOST,
        DOCKER_CONFIG: home,
        GITHUB_OUTPUT: join(home, 'output'),
      };
      delete env.BUILDX_BUILDER;
      const actions = {
        'actions/checkout': () => cpSync(source, cwd, { recursive: true }),
        'actions/upload-artifact': ({ name, path }) => (artifacts[name] = join(cwd, path)),
        'actions/download-artifact': ({ name, path }) =>
          cpSync(artifacts[name], join(cwd, path, basename(artifacts[name]))),
        'docker/setup-buildx-action': () =>
          succeed('docker', ['buildx', 'create', '--use', '--driver=remote', BUILDKIT_HOST], { env }),
      };
      for (const step of steps) {
        const own = Object.entries(step.env ?? {}).map(([name, text]) => [
          name,
          { ...values, ...more }[text.slice(4, -3)],
        ]);
        if (step.uses) await actions[step.uses.replace(/@.*/, '')](step.with);
        else
          log += (await succeed('bash', ['-ec', step.run], { cwd, env: { ...env, ...Object.fromEntries(own) } }))
            .stderr;
      }
      return filesIn(home).output;
    });

  const waves = JSON.parse((await runJob(jobsOf('build.yml').plan)).replace('waves=', ''));
  assert.deepEqual(
    waves.map(({ shards }) => shards),
    [['wave-1-shard-1', 'wave-1-shard-2'], ['wave-2-shard-1']],
  );
  for (const shard of waves.flatMap(({ shards }) => shards))
    await runJob(jobsOf('wave.yml').shard, { 'matrix.shard': shard });
  await runJob(jobsOf('build.yml').repository);
  assert.deepEqual(log.match(/(?<=^#\d+ [\d.]+ ran:)\S+/gm), ['a', 'b', 'c']);
  const apks = apksIn(artifacts.repository);
  assert.deepEqual(Object.keys(apks), ['a', 'b', 'c']);
  assert.ok(Object.keys(apks.c.entries).some((path) => /^\.SIGN\..*acme.rsa.pub$/.test(path)));
});
