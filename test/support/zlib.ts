import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { upstreamTarball } from '../sandbox/debian';
import { TOOLCHAIN } from './build';
import { NONCE } from './files';
import { serve } from './server';

/** Two packages from the upstream tarball in Debian's source package. */
export async function zlibRecipes() {
  const tarball = upstreamTarball('zlib');
  const name = basename(tarball);
  const server = await serve({ [name]: readFileSync(tarball) });
  const unpack = { env: { NONCE }, sources: [server.source(name)], prepare: [`tar -xf ${name} --strip-components=1`] };
  const common = { variant: 'scratch', finalize: [{ from: '/rootfs' }] };
  return {
    'zlib/pkg.yaml': {
      name: 'zlib',
      ...common,
      dependencies: [{ image: TOOLCHAIN }],
      steps: [
        {
          ...unpack,
          build: ['./configure --prefix=/usr', 'make -j2'],
          install: ['make install DESTDIR=/rootfs'],
          test: ['make test'],
        },
      ],
    },
    'minigzip/pkg.yaml': {
      name: 'minigzip',
      ...common,
      dependencies: [{ image: TOOLCHAIN }, { stage: 'zlib', runtime: true }],
      steps: [
        {
          ...unpack,
          build: [
            'cc $CFLAGS -o minigzip test/minigzip.c -lz',
            'seq 5000 > plain; ./minigzip < plain > sample.gz; ./minigzip -d < sample.gz > sample',
          ],
          install: [
            'install -D minigzip /rootfs/usr/bin/minigzip; mkdir /rootfs/usr/share; cp sample sample.gz /rootfs/usr/share',
          ],
          test: ['readelf -d minigzip', 'cmp plain sample'],
        },
      ],
    },
  };
}
