import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ARCHIVE_KEYRING, debianMirror } from '../test/sandbox/debian-mirror';
import { run } from '../test/sandbox/host';
import { RUNTIMES, sizeOf, zlibProgram } from '../test/support/small-images';
import { Contender, writeTree } from './contender';
import { median } from './measure';
import { newFolder, ratio, seconds, type Setting, type Table } from './setting';

const SUITE = 'bookworm';

const shown = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

/** Measures a folder, and removes it. */
function sizeOnce(folder: string): number {
  const size = sizeOf(folder);
  run('rm', ['-rf', folder]);
  return size;
}

async function unpacked(contender: Contender, target: string, setting: Setting): Promise<string> {
  const folder = newFolder(setting);
  mkdirSync(folder, { recursive: true });
  await contender.run(target, [`--output=type=tar,dest=${folder}.tar`]);
  run('tar', ['-xf', `${folder}.tar`, '-C', folder]);
  run('rm', [`${folder}.tar`]);
  return folder;
}

function minbaseSize(setting: Setting, name: string): string {
  if (!setting.peerMmdebstrap) return '';
  const root = newFolder(setting);
  run(setting.peerMmdebstrap, [
    '--variant=minbase',
    '--mode=root',
    `--include=${name}`,
    SUITE,
    root,
    `deb ${debianMirror()} ${SUITE} main`,
  ]);
  return shown(sizeOnce(root));
}

/** Each round edits the program, and makes either its DEB or its image. */
async function editRow(
  contender: Contender,
  setting: Setting,
  label: string,
  files: (word: string) => Record<string, string>,
): Promise<string[]> {
  const outputs = {
    'app/deb': `type=local,dest=${newFolder(setting)}`,
    'app/image': `type=image,name=${setting.sandbox.SANDBOX_REGISTRY}/bench/app,push=true`,
  };
  const times = Object.keys(outputs).map((): number[] => []);
  // The first round only fills the cache.
  for (let round = 0; round <= setting.rounds; round++) {
    for (const [index, [target, output]] of Object.entries(outputs).entries()) {
      writeTree(contender.root, files(randomUUID()));
      const { seconds: time } = await contender.run(target, [`--output=${output}`]);
      if (round > 0) times[index]?.push(time);
    }
  }
  const [deb = 0, image = 0] = times.map(median);
  return [
    `Pushing the image after an edit to ${label}`,
    seconds(image),
    `${ratio(image, deb)} its DEB (${seconds(deb)})`,
    '',
  ];
}

function goProgram(word: string): Record<string, string> {
  const steps = [
    { prepare: ['cp /pkg/main.go .'] },
    { env: { CGO_ENABLED: 0 }, uses: 'go/build', with: { packages: 'main.go', output: 'app' } },
  ];
  const image = { packages: ['ca-certificates'], entrypoint: ['app'] };
  return {
    'app/pkg.yaml': JSON.stringify({
      name: 'app',
      version: '1',
      variant: 'deb',
      steps,
      finalize: [{ from: '/rootfs' }],
      image,
    }),
    'app/main.go': `package main\nimport "net/http"\nfunc main() { http.ListenAndServe("${word}", nil) }\n`,
  };
}

export async function images(setting: Setting): Promise<Table> {
  const deb = { repositories: [`${debianMirror()} ${SUITE} main`], keyring: ['debian.gpg'] };
  const root = writeTree(newFolder(setting), {
    Pkgfile: JSON.stringify({ format: 'v1alpha2', deb }),
    'debian.gpg': readFileSync(ARCHIVE_KEYRING),
  });
  const contender = new Contender('pkgsmith', root, setting.sandbox, setting.sandbox.SANDBOX_FRONTEND);
  const rows: Table = [['Image, unpacked', 'NAME/image', 'NAME/runtime', 'mmdebstrap --variant=minbase']];
  const addSizes = async (label: string, files: Record<string, string>, name?: string): Promise<void> => {
    writeTree(root, files);
    const image = await unpacked(contender, 'app/image', setting);
    const own = !label.includes('static') ? '' : ` of ${shown(statSync(join(image, 'usr/bin/app')).size)}`;
    const sizes = [image, await unpacked(contender, 'app/runtime', setting)].map(sizeOnce).map(shown);
    rows.push([label.replace('program', `program${own}`), ...sizes, name ? minbaseSize(setting, name) : '']);
  };
  await addSizes('A static Go program, with certificates', goProgram('a'));
  await addSizes('A C program that needs zlib', zlibProgram('app', 'a', {}));
  await addSizes('The same, without gconv', zlibProgram('app', 'a', { drop: ['usr/lib/*/gconv'] }));
  for (const [label, name] of Object.entries(RUNTIMES)) {
    const recipe = {
      name: 'app',
      variant: 'scratch',
      dependencies: [{ deb: name, runtime: true }],
      image: { packages: [] },
    };
    await addSizes(label, { 'app/pkg.yaml': JSON.stringify(recipe) }, name);
  }
  rows.push(await editRow(contender, setting, 'the Go program', goProgram));
  rows.push(await editRow(contender, setting, 'the C program', (word) => zlibProgram('app', word, {})));
  return rows;
}
