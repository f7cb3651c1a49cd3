// Usage: npm run bench [-- --peer IMAGE] [--peer-apk PATH] [--peer-melange PATH] [--peer-mmdebstrap PATH]
// [--wolfi FOLDER] [--old REVISION] [--rounds N] [--only NAMES]
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { startBuildkit } from '../test/sandbox/daemons';
import { run } from '../test/sandbox/host';
import { unmountUnder } from '../test/sandbox/mounts';
import { Service } from '../test/sandbox/processes';
import { exitOnError, withSandbox } from '../test/sandbox/sandbox';
import { cross } from './cross';
import { distribution, firstInstruction } from './distribution';
import { sendFile } from './file-server';
import { formats } from './formats';
import { images } from './images';
import { installable } from './installable';
import { many } from './many-distributions';
import { melange } from './melange';
import { prefetch } from './prefetch';
import { debian, debianRoot } from './debian';
import { registryCache } from './registry-cache';
import { buildRelease, OWN_BUNDLE } from './releases';
import { indexes, roots, sharedRoots } from './roots';
import { flat, limits, packing, scale, size, speed } from './sections';
import type { Setting } from './setting';
import { smallFiles, subpackages } from './subpackages';
import { contentAt } from './tree';
import { pkgfileEdit, wolfi } from './wolfi';

const SECTIONS = {
  speed,
  flat,
  'registry-cache': registryCache,
  'small-files': smallFiles,
  subpackages,
  'debian-root': debianRoot,
  'pkgfile-edit': pkgfileEdit,
  'first-instruction': firstInstruction,
  scale,
  limits,
  packing,
  size,
  indexes,
  roots,
  'shared-roots': sharedRoots,
  melange,
  wolfi,
  distribution,
  prefetch,
  debian,
  formats,
  many,
  installable,
  images,
  cross,
};

async function main(): Promise<void> {
  const options = {
    peer: { type: 'string' },
    'peer-apk': { type: 'string' },
    'peer-melange': { type: 'string' },
    'peer-mmdebstrap': { type: 'string' },
    wolfi: { type: 'string' },
    old: { type: 'string' },
    rounds: { type: 'string', default: '5' },
    only: { type: 'string' },
  } as const;
  const {
    peer,
    'peer-apk': peerApk,
    'peer-melange': peerMelange,
    'peer-mmdebstrap': peerMmdebstrap,
    wolfi: wolfiTree,
    old,
    rounds,
    only,
  } = parseArgs({ options }).values;
  const sections = Object.entries(SECTIONS).filter(([name]) => only === undefined || only.split(',').includes(name));
  if (sections.length === 0 || !(Number(rounds) >= 1))
    throw new Error(`--rounds takes a number, and --only some of ${Object.keys(SECTIONS).join(', ')}`);
  run('npm', ['run', '-s', 'build']);
  await withSandbox(async (sandbox) => {
    const folder = mkdtempSync(join(tmpdir(), 'pkgsmith-bench-'));
    const daemon = new Service(join(folder, 'daemon'));
    const server = createServer((request, response) => {
      const path = request.url ?? '';
      if (path.startsWith(`${folder}/`)) sendFile(decodeURIComponent(path), request, response);
      else response.end(contentAt(path));
    });
    try {
      await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
      const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
      const setting: Setting = {
        // The benchmark gets a daemon of its own, because a daemon with a large cache is slower for every contender.
        sandbox: { ...sandbox, BUILDKIT_HOST: await startBuildkit(daemon.folder) },
        daemon,
        folder,
        releases: [
          { name: 'pkgsmith', image: sandbox.SANDBOX_FRONTEND, bundle: OWN_BUNDLE },
          ...(old ? [buildRelease(old, sandbox)] : []),
        ],
        peer,
        peerApk,
        peerMelange,
        peerMmdebstrap,
        wolfi: wolfiTree,
        serve: (path) => url + path,
        rounds: Number(rounds),
        fresh: () => ({ base: sandbox.SANDBOX_BASE, server: url, generation: randomUUID(), edit: 0 }),
      };
      console.log(
        `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB; medians of ${rounds} rounds`,
      );
      for (const [, section] of sections) console.log(`\n${table(await section(setting))}`);
    } finally {
      server.close();
      await daemon.stop();
      unmountUnder(folder);
      rmSync(folder, { recursive: true, force: true });
    }
  });
}

function table([head = [], ...rows]: readonly (readonly string[])[]): string {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

main().catch(exitOnError);
