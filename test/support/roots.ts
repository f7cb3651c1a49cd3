import { KEY_NAME, makeApk, newKey, repositoryOf } from '../sandbox/apk-files';
import { busyboxApk } from '../sandbox/debian-apks';
import { pkgfile, tree } from './build';
import { NONCE } from './files';
import { serve } from './server';

export const KEY = newKey();
export const BUSYBOX = busyboxApk();

/** A package with one file, which no earlier test run has had. */
export const small = (name, version = '1.0-r0', more = {}) =>
  makeApk(name, version, { pkgdesc: NONCE, files: { [`usr/share/${name}`]: version }, ...more });

/** A signed repository on loopback, which has BusyBox too. `publish` replaces what it lists. */
export async function serveRepository(apks, busybox = BUSYBOX) {
  const files = {};
  const publish = (listed) => Object.assign(files, repositoryOf([busybox, ...listed], KEY.privateKey));
  publish(apks);
  const server = await serve(files);
  /** The names of the files that were asked for since the last call. */
  const asked = () =>
    server.requests
      .splice(0)
      .map(({ path }) => path.split('/').at(-1))
      .sort();
  return { ...server, files, publish, asked };
}

export const rootTree = (repositories, files, apk = {}, more = {}) =>
  tree({
    Pkgfile: pkgfile({ apk: { repositories, keyring: [KEY_NAME], ...apk }, ...more }),
    [KEY_NAME]: KEY.publicKey,
    ...files,
  });

/** A package on a root of BusyBox and these APKs, whose result is /out. */
export const onRoot = (name, install, instructions, more = {}) => ({
  name,
  variant: 'apk',
  install: ['busybox', ...install],
  steps: [{ env: { NONCE }, build: ['mkdir /out', ...instructions] }],
  finalize: [{ from: '/out' }],
  ...more,
});
