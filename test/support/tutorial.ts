import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { upstreamTarball } from '../sandbox/debian';
import { layer, Repository } from '../sandbox/registry';
import { toolchainImages } from '../sandbox/stand-ins';
import { imageName } from './build';
import { folder, temporary } from './files';
import { commandsOf, typeIn } from './manual';
import { serve } from './server';

/** The environment in which buildx takes the sandbox's toolchain for Alpine. Its apk has nothing left to add. */
export async function withCompilerAsAlpine(morePackages = []) {
  const apk = layer('idle-apk', [], (root) => {
    mkdirSync(join(root, 'sbin'));
    writeFileSync(join(root, 'sbin/apk'), '#!/bin/sh\n', { mode: 0o755 });
  });
  const images = toolchainImages(morePackages).map((image) => ({ ...image, layers: [...image.layers, apk] }));
  const name = await new Repository(imageName()).push(images);
  const rule = {
    action: 'CONVERT',
    selector: { identifier: 'docker-image://docker.io/library/alpine*' },
    updates: { identifier: `docker-image://${name}` },
  };
  return { EXPERIMENTAL_BUILDKIT_SOURCE_POLICY: join(folder({ policy: JSON.stringify({ rules: [rule] }) }), 'policy') };
}

/** The tutorial needs apk-tools, and a Docker to run an image. Its new version is the old one under another name. */
export async function followTutorial({ DOCKER_HOST }) {
  const tarball = readFileSync(upstreamTarball('hello'));
  const newer = gzipSync(gunzipSync(tarball), { level: 1 });
  const { url } = await serve({
    'hello-2.10.tar.gz': tarball,
    'hello-2.11.tar.gz': newer,
    '': 'hello-2.10.tar.gz hello-2.11.tar.gz',
  });
  const variables = {
    ...(await withCompilerAsAlpine()),
    URL: `${url}/hello-2.10.tar.gz`,
    PAGE: `${url}/`,
    DOCKER_HOST,
  };
  return typeIn(temporary(), commandsOf('docs/tutorial.md'), variables);
}
