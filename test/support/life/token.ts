// Private keys in SoftHSM, which OpenSC's pkcs11-tool drives as it would drive a smart card.
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { debianProgram, debianRoot } from '../../sandbox/tools';
import { temporary, write } from '../files';
import { succeed } from '../process';

/** Makes a token with one RSA key. The result has the variables with which the manual's commands reach it. */
export async function newToken() {
  const home = temporary();
  mkdirSync(join(home, 'tokens'));
  write(home, { 'softhsm2.conf': `directories.tokendir = ${home}/tokens\n` });
  const root = debianRoot('libsofthsm2');
  const library = readdirSync(root, { recursive: true }).find((path) =>
    /linux-gnu\/softhsm\/libsofthsm2.so$/.test(path),
  );
  const tool = debianProgram('opensc', 'pkcs11-tool');
  const variables = {
    SOFTHSM2_CONF: join(home, 'softhsm2.conf'),
    MODULE: join(root, library),
    PIN: '1234',
    PATH: `${join(tool, '..')}:${process.env.PATH}`,
  };
  const run = (...args) =>
    succeed(tool, ['--module', variables.MODULE, ...args], { env: { ...process.env, ...variables } });
  await run('--init-token', '--label=acme', '--so-pin=5678');
  await run('--init-pin', '--login', '--login-type=so', '--so-pin=5678', `--pin=${variables.PIN}`);
  await run('--keypairgen', '--key-type=rsa:2048', '--id=01', `--pin=${variables.PIN}`);
  return variables;
}
