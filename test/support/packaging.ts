import { gunzipSync } from 'node:zlib';
import { newKey } from '../sandbox/apk-files';
import { TOOLCHAIN } from './build';
import { folder } from './files';
import { zlibRecipes } from './zlib';

export { MACHINE } from '../sandbox/apk-files';

/** A package that is made by these instructions, with a compiler at hand. They install into /rootfs. */
export function compiled(name, instructions, { dependencies = [], ...more } = {}) {
  const steps = [
    {
      install: [
        'mkdir -p /rootfs/usr/bin /rootfs/usr/lib',
        ...instructions,
        'rmdir /rootfs/usr/bin /rootfs/usr/lib 2>/dev/null || true',
      ],
    },
  ];
  return {
    name,
    version: '1.0',
    variant: 'scratch',
    dependencies: [...dependencies, { image: TOOLCHAIN }],
    steps,
    finalize: [{ from: '/rootfs' }],
    ...more,
  };
}

export const LIBC = {
  'libc/pkg.yaml': compiled('libc', [
    'loader=$(readelf -p .interp /usr/bin/make | grep -o "/.*"); cp "$(cc -print-file-name=libc.so.6)" $loader /rootfs/usr/lib; ln -s usr/lib /rootfs$(dirname $loader)',
  ]),
};

/** Real zlib, split in two, and minigzip as a package of its own. */
export async function zlibDistribution() {
  const { 'zlib/pkg.yaml': zlib, 'minigzip/pkg.yaml': minigzip } = await zlibRecipes();
  const metadata = { version: '1.2.13', license: 'Zlib', url: 'https://zlib.net' };
  return {
    ...LIBC,
    'zlib/pkg.yaml': {
      ...zlib,
      ...metadata,
      description: 'Compression library',
      dependencies: [{ stage: 'libc', runtime: true }, ...zlib.dependencies],
      subpackages: [
        { name: 'zlib-dev', split: ['dev', 'static', 'manpages'], dependencies: [{ stage: 'zlib', runtime: true }] },
      ],
    },
    'minigzip/pkg.yaml': {
      ...minigzip,
      ...metadata,
      release: 2,
      dependencies: [{ stage: 'zlib', runtime: true, version: '^1.2' }, { stage: 'zlib-dev' }, { image: TOOLCHAIN }],
    },
  };
}

export function keyPair() {
  const { publicKey, privateKey } = newKey();
  const keys = folder({ 'test.rsa.pub': publicKey, 'private/key': privateKey });
  return { publicKey, privateKey, keys, flags: [`--secret=id=apk-signing-key,src=${keys}/private/key`] };
}

/** The gzip members of a file, still compressed. A member ends at the shortest length that unpacks whole. */
export function members(bytes) {
  const found = [];
  for (let start = 0, end = 1; start < bytes.length;) {
    end = bytes.indexOf(Buffer.from([0x1f, 0x8b, 8, 0]), end + 1);
    const member = bytes.subarray(start, end < 0 ? bytes.length : end);
    try {
      gunzipSync(member);
    } catch (error) {
      if (end < 0) throw error;
      continue;
    }
    found.push(member);
    start += member.length;
  }
  return found;
}
