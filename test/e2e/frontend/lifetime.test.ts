import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { commandOf, findPkgsmith } from '../../sandbox/processes';
import { FRONTEND, recipe, tree, withFreshDaemon } from '../../support/build';
import { checksums } from '../../support/files';
import { serve } from '../../support/server';

const ENDINGS = {
  'the build is cancelled': (client) => client.kill('SIGINT'),
  'the daemon dies': (_, daemon) => process.kill(daemon.pid, 'SIGKILL'),
};

for (const [name, end] of Object.entries(ENDINGS)) {
  test(`the frontend exits when ${name}`, { timeout: 60_000 }, async () => {
    let asked;
    const downloading = new Promise((resolve) => (asked = resolve));
    const server = await serve({ never: asked });
    const root = tree({
      'a/pkg.yaml': recipe('a', [{ sources: [{ url: `${server.url}/never`, destination: 'x', ...checksums('') }] }], {
        dependencies: [],
      }),
    });
    await withFreshDaemon(async (env, daemon) => {
      const args = [
        'build',
        '--frontend=gateway.v0',
        `--opt=source=${FRONTEND}`,
        '--opt=target=a',
        '--local=context=.',
        '--local=dockerfile=.',
      ];
      const client = spawn('buildctl', args, { cwd: root, env: { ...process.env, ...env }, stdio: 'ignore' });
      await downloading;
      await sleep(1000);
      const frontend = findPkgsmith(daemon.pid);
      assert.ok(frontend);
      end(client, daemon);
      while (commandOf(frontend)) await sleep(20);
    });
  });
}
