import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { FRONTEND, recipe, tree, withFreshDaemon } from '../support/build';
import { checksums } from '../support/files';
import { serve } from '../support/server';

function descendants(pid) {
  const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
    readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' ').filter(Boolean),
  );
  return children.flatMap((child) => [child, ...descendants(child)]);
}

const commandOf = (pid) => (existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/cmdline`, 'utf8') : '');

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
      const frontend = descendants(daemon.pid).find((pid) => commandOf(pid).includes('/pkgsmith\0'));
      assert.ok(frontend);
      end(client, daemon);
      while (commandOf(frontend)) await sleep(20);
    });
  });
}
