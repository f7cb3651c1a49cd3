// Signing keys in a real gpg with its agent.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { debianProgram } from '../../sandbox/tools';
import { succeed } from '../process';

/** A new home for gpg. It lies directly in /tmp, because the path of the agent's socket must be short. */
export function newGpg() {
  const home = mkdtempSync('/tmp/gpg-');
  const env = { ...process.env, GNUPGHOME: home };
  const program = debianProgram('gnupg', 'gpg');
  process.on('exit', () => {
    spawnSync('gpgconf', ['--kill', 'all'], { env });
    rmSync(home, { recursive: true, force: true });
  });
  const gpg = async (args, passphrase = '') =>
    (await succeed(program, ['--batch', '--pinentry-mode=loopback', `--passphrase=${passphrase}`, ...args], { env }))
      .stdout;
  const exported = (fingerprint) => gpg(['--armor', '--export', fingerprint]);
  return {
    env,
    gpg,
    exported,
    forgetPassphrases: () => succeed('gpgconf', ['--reload', 'gpg-agent'], { env }),
    /** Makes a key. `flags` may set another time with --faked-system-time. */
    async newKey(name, { algorithm = 'rsa2048', expiry = '1y', passphrase = '', flags = [] } = {}) {
      const status = await gpg(
        [...flags, '--status-fd=1', '--quick-generate-key', name, algorithm, 'sign', expiry],
        passphrase,
      );
      const [, fingerprint] = /KEY_CREATED \w (\w+)/.exec(status);
      const privateKey = await gpg(['--armor', '--export-secret-keys', fingerprint], passphrase);
      return { fingerprint, privateKey, publicKey: await exported(fingerprint) };
    },
  };
}
