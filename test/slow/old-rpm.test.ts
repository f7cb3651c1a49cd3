// Debian 11 has rpm 4.16, which is the oldest rpm that the tests can get.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pkgsmith, plainTree } from '../support/cli';
import { temporary, write } from '../support/files';
import { debianSystem } from '../support/life/clients';
import { newGpg } from '../support/life/keys';
import { newPublisher, stamped } from '../support/life/publishing';

test("rpm 4.16 verifies a package with keygen's key, and refuses an Ed25519 key", async () => {
  const system = await debianSystem(['rpm'], 'bullseye');
  assert.match(await system.run('rpm --version'), / 4\.16\./);
  const verify = async (key) => {
    cpSync((await (await newPublisher('rpm', stamped('tool'), key)).build()).out, system.root, { recursive: true });
    write(system.root, { 'key.asc': key.publicKey });
    return system.run('rpm --import /key.asc; rpm --checksig /x86_64/tool-1.0-0.x86_64.rpm');
  };
  const [root, keys] = [plainTree({}), temporary()];
  await pkgsmith(root, ['keygen', '--name=acme', `--output=${keys}`]);
  const [publicKey, privateKey] = [join(root, 'acme.asc'), join(keys, 'acme.private.asc')].map((path) =>
    readFileSync(path, 'utf8'),
  );
  assert.match(await verify({ publicKey, privateKey }), /digests signatures OK/);
  await assert.rejects(verify(await newGpg().newKey('new', { algorithm: 'ed25519' })), /import failed|NOT OK/);
});
