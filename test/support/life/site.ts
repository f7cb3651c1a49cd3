// A published repository behind Debian's nginx, whose ETag is a file's time and size.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { freePort } from '../../sandbox/daemons';
import { debianProgram } from '../../sandbox/tools';
import { filesIn, folder, temporary, write } from '../files';
import { succeed } from '../process';

/** The files that every release replaces. Any other file keeps its bytes for good. */
export const REPLACED =
  /(^|\/)(APKINDEX\.tar\.gz|Packages(\.gz)?|(In)?Release(\.gpg)?|repomd\.xml(\.asc)?|unlisted\.txt)$/;

export async function serveWithNginx() {
  const [root, port] = [temporary(), await freePort(0)];
  const temporaryPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  const home = folder({
    'nginx.conf': `daemon off; master_process off; user root; pid pid; events {}
      http { access_log off; ${temporaryPaths.join(' ')} server { listen 127.0.0.1:${port}; root ${root}; } }`,
  });
  const nginx = spawn(debianProgram('nginx', 'nginx'), ['-p', home, '-c', 'nginx.conf', '-e', 'errors'], {
    stdio: 'ignore',
  });
  nginx.unref();
  process.on('exit', () => nginx.kill());
  const url = `http://127.0.0.1:${port}`;
  for (let tries = 0; !(await fetch(url).then(Boolean, () => false)); tries++) {
    assert.ok(tries < 300, 'nginx has not started');
    await setTimeout(100);
  }
  return new Site(root, url);
}

export class Site {
  /** The bytes that each lasting file was published with. */
  published = new Map();

  constructor(
    readonly root,
    readonly url,
  ) {}

  /** Copies an output with its times, and checks that no published file has got other bytes. */
  async publish(out, tool = 'cp') {
    if (tool === 'cp') await succeed('cp', ['-a', `${out}/.`, this.root]);
    else await succeed(debianProgram('rsync', 'rsync'), ['-a', `${out}/`, `${this.root}/`]);
    const now = filesIn(this.root, 'latin1');
    for (const [path, bytes] of this.published) assert.ok(now[path]?.startsWith(bytes), `${path} has changed`);
    for (const [path, bytes] of Object.entries(filesIn(out, 'latin1'))) {
      assert.ok(now[path] === bytes, `${tool} has passed over ${path}`);
      if (!REPLACED.test(path)) this.published.set(path, bytes);
    }
  }

  /** Copies a share of the files that go before the index, and stops in the middle of the next. */
  publishHalf(out, share) {
    const files = Object.entries(filesIn(out, 'latin1')).filter(
      ([path]) => !REPLACED.test(path) && !this.published.has(path),
    );
    const count = Math.ceil(share * files.length);
    for (const [index, [path, whole]] of files.slice(0, count + 1).entries()) {
      const bytes = index < count ? whole : whole.slice(0, whole.length / 2);
      write(this.root, { [path]: Buffer.from(bytes, 'latin1') });
      this.published.set(path, bytes);
    }
  }

  /** Deletes the files that the lists name, as a publisher does. */
  async deleteUnlisted() {
    for (const [list, text] of Object.entries(filesIn(this.root)).filter(([path]) => path.endsWith('unlisted.txt'))) {
      await succeed('sh', ['-c', 'xargs rm -f < "$0" && rm "$0"', join(this.root, list)], { cwd: this.root });
      for (const path of text.split('\n')) this.published.delete(path);
    }
  }
}
