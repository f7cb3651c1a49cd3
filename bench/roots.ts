import { execFileSync } from 'node:child_process';
import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { type Apk, KEY_NAME, MACHINE, makeApk, makeIndex, newKey } from '../test/sandbox/apk-files';
import { busyboxApk } from '../test/sandbox/debian-apks';
import { Contender, type Run, writeTree } from './contender';
import { settledMegabytes } from './disk-use';
import { costOfCommand, median } from './measure';
import { buildctl, megabytes, newFolder, ratio, seconds, type Setting, type Table } from './setting';
import { type Entrant, race } from './turns';

const ROOT_PACKAGES = 150;
const VERSIONS_OF_A_NAME = 20;
const ROOTS = 20;
const KEY = newKey();

const dependenciesOf = (index: number): string[] =>
  [1, 2, 7].filter((back) => back <= index).map((back) => `so:libp${index - back}.so.1`);
const providesOf = (index: number): string[] => [`so:libp${index}.so.1=1`, `cmd:p${index}=1`];

/** A chain of packages, each with the content that `filesOf` gives. */
function rootPackages(filesOf: (index: number) => Record<string, Buffer | string>): Apk[] {
  return Array.from({ length: ROOT_PACKAGES - 1 }, (_, index) =>
    makeApk(`p${index}`, '99-r0', {
      files: filesOf(index),
      depend: dependenciesOf(index),
      provides: providesOf(index),
    }),
  ).concat(busyboxApk());
}

/** Older versions of the root's packages and of many others, with fields as long as real ones. */
function fillerRecords(count: number): Buffer[] {
  return Array.from({ length: count }, (_, number) => {
    const index = Math.floor(number / VERSIONS_OF_A_NAME);
    const hash = createHash('sha1').update(String(number)).digest();
    const fields = [
      `C:Q1${hash.toString('base64')}\nP:p${index}\nV:1.${number % VERSIONS_OF_A_NAME}-r0\nA:${MACHINE}\nS:${number}\nI:${number}`,
      `T:A package of the benchmark, with a description of the usual length\nU:https://example.org/p${index}\nL:Apache-2.0`,
      `o:p${index}\nt:1700000000\nc:${hash.toString('hex')}\nD:${dependenciesOf(index).join(' ')}\np:${providesOf(index).join(' ')}`,
    ];
    return Buffer.from(`${fields.join('\n')}\n\n`);
  });
}

function writeRepository(folder: string, apks: readonly Apk[], more: readonly Buffer[] = []): string {
  mkdirSync(join(folder, MACHINE), { recursive: true });
  for (const { fileName, bytes } of apks) writeFileSync(join(folder, MACHINE, fileName), bytes);
  writeFileSync(
    join(folder, MACHINE, 'APKINDEX.tar.gz'),
    makeIndex([...more, ...apks.map(({ record }) => record)], KEY.privateKey),
  );
  return folder;
}

const WORLD = [`p${ROOT_PACKAGES - 2}`, 'busybox'];

function treeOn(
  setting: Setting,
  repository: string,
  recipes: Record<string, object>,
  image = setting.sandbox.SANDBOX_FRONTEND,
): Contender {
  const root = writeTree(newFolder(setting), {
    Pkgfile: `# syntax=pkgsmith\n${stringify({ format: 'v1alpha2', apk: { repositories: [repository], keyring: [KEY_NAME] } })}`,
    [KEY_NAME]: KEY.publicKey,
    ...Object.fromEntries(
      Object.entries(recipes).map(([name, recipe]) => [`${name}/pkg.yaml`, stringify({ name, ...recipe })]),
    ),
  });
  return new Contender('pkgsmith', root, setting.sandbox, image);
}

export async function indexes(setting: Setting): Promise<Table> {
  const apks = rootPackages((index) => ({ [`usr/share/p${index}`]: randomUUID() }));
  const work = { steps: [{ build: ['echo ran; mkdir /out'] }], finalize: [{ from: '/out' }] };
  const onApks = { a: { variant: 'apk', install: WORLD, ...work } };
  const rows: Table = [];
  let repository = '';
  for (const entries of [2_000_000, 200_000]) {
    console.error(`an index of ${entries} entries`);
    repository = setting.serve(writeRepository(newFolder(setting), apks, fillerRecords(entries - apks.length)));
    const { root } = treeOn(setting, 'os', onApks);
    execFileSync('ln', ['-s', new URL(repository).pathname, join(root, 'os')]);
    const costs = Array.from({ length: setting.rounds }, () => costOfCommand(root, ['llb', '-t', 'a'], 0));
    const cost = `${seconds(median(costs.map((one) => one.seconds)))}, ${megabytes(median(costs.map((one) => one.megabytes)))}`;
    rows.unshift([
      `Read ${entries.toLocaleString('en-US')} entries and resolve ${ROOT_PACKAGES} packages (\`pkgsmith llb\`)`,
      cost,
      '',
    ]);
  }

  const contenders = [
    treeOn(setting, repository, {
      a: { variant: 'scratch', dependencies: [{ image: setting.sandbox.SANDBOX_BASE }], ...work },
    }),
    treeOn(setting, repository, onApks),
    treeOn(setting, repository, onApks),
  ];
  await contenders[2]?.run('all/lock', [`--output=type=local,dest=${contenders[2].root}`]);
  const times = contenders.map((): number[] => []);
  for (let round = 0; round <= setting.rounds; round++) {
    for (const [index, contender] of contenders.entries()) {
      const run = await contender.run('a');
      if (round > 0) times[index]?.push(run.seconds);
    }
  }
  const medians = times.map(median);
  const names = [
    'No-op build with `variant: scratch`',
    'No-op build on that root, index unchanged',
    'The same with a lock',
  ];
  const noOps = names.map((name, index) => [
    name,
    seconds(medians[index] ?? NaN),
    ratio(medians[index] ?? NaN, medians[0] ?? NaN),
  ]);
  return [['Case', 'Cost', '÷ scratch'], ...rows, ...noOps];
}

/** How long the steps that make roots have run, by the daemon's clock. */
function rootSeconds({ log }: Run): number {
  const ids = new Set(Array.from(log.matchAll(/^(#\d+) \[\S+ root\] \d+ of/gm), ([, id]) => id));
  const last = new Map(Array.from(log.matchAll(/^(#\d+) DONE ([\d.]+)s/gm), ([, id, time]) => [id, Number(time)]));
  const total = [...ids].reduce((sum, id) => sum + (last.get(id) ?? 0), 0);
  if (total === 0) throw new Error('the root was cached');
  return total;
}

/** 400 MB of a real program's bytes in about 15,000 files. Three packages are large, as a compiler's are. */
function heavyPackages(): Apk[] {
  const program = readFileSync(process.execPath);
  let offset = 0;
  const piece = (size: number): Buffer => {
    offset = (offset + size) % (program.length - size);
    return Buffer.concat([randomBytes(16), program.subarray(offset, offset + size)]);
  };
  return rootPackages((index) => {
    const [count, size] = index < 3 ? [6, 12e6] : index < 33 ? [250, 20_000] : [65, 4500];
    return Object.fromEntries(
      Array.from({ length: count }, (_, file) => [`usr/lib/p${index}/${file % 10}/${file}`, piece(size)]),
    );
  });
}

function apkAddSeconds(program: string, repository: string, folder: string): number {
  const root = writeTree(join(folder, 'root'), { [`etc/apk/keys/${KEY_NAME}`]: KEY.publicKey });
  execFileSync('sync');
  const start = performance.now();
  execFileSync(program, ['add', '--root', root, '--initdb', '--no-network', '--repository', repository, ...WORLD]);
  const time = (performance.now() - start) / 1000;
  rmSync(root, { recursive: true });
  return time;
}

/** The results that were built on a root are pruned first, or the next build would not need the root again. */
function forgetRoots(setting: Setting): void {
  for (const step of ['finalize', 'merge', 'copy', 'helper.root.install'])
    buildctl(setting, 'prune', '--filter', `description~=${step}`);
}

export function roots(setting: Setting): Promise<Table> {
  const { releases, peerApk } = setting;
  const folder = writeRepository(newFolder(setting), heavyPackages());
  const recipes = { a: { variant: 'apk', install: WORLD, finalize: [{ from: '/etc/apk' }] } };
  const entrants = releases.map(({ name, image }): Entrant => {
    const contender = treeOn(setting, setting.serve(folder), recipes, image);
    return { name, time: async () => (forgetRoots(setting), [rootSeconds(await contender.run('a'))]) };
  });
  if (peerApk) entrants.push({ name: '`apk add`', time: () => [apkAddSeconds(peerApk, folder, newFolder(setting))] });
  return race([`One root of ${ROOT_PACKAGES} packages and 400 MB, downloads cached`], entrants, setting.rounds);
}

export async function sharedRoots(setting: Setting): Promise<Table> {
  const extras = Array.from({ length: ROOTS }, (_, index) =>
    makeApk(`extra${index}`, '1-r0', { files: { [`extra${index}`]: randomUUID() } }),
  );
  const apks = [...heavyPackages(), ...extras];
  const layered = writeRepository(newFolder(setting), apks);
  // With no sizes in the index no package counts as large, so each root is one step.
  const flat = writeRepository(
    newFolder(setting),
    apks.map((apk) => ({ ...apk, record: apk.record.replace(/^I:.*/m, 'I:1') })),
  );
  const recipes = Object.fromEntries(
    extras.map((_, index) => [
      `r${index}`,
      { variant: 'apk', install: [...WORLD, `extra${index}`], finalize: [{ from: `/extra${index}` }] },
    ]),
  );
  const all = {
    variant: 'scratch',
    dependencies: Object.keys(recipes).map((stage) => ({ stage })),
    finalize: [{ from: '/' }],
  };

  const [shared, single] = [layered, flat].map((folder) =>
    treeOn(setting, setting.serve(folder), { ...recipes, every: all }),
  ) as [Contender, Contender];
  for (const contender of [shared, single]) await contender.run('r0');
  const rows: Table = [];
  for (const [name, contender] of [
    ['shared layers', shared],
    ['one step each', single],
  ] as const) {
    forgetRoots(setting);
    const before = await settledMegabytes(setting.daemon.folder);
    const run = await contender.run('every');
    rows.push([
      `${ROOTS} roots that differ by a small package: ${name}`,
      seconds(run.seconds),
      megabytes((await settledMegabytes(setting.daemon.folder)) - before),
    ]);
  }
  return [['Case', 'Time', 'Disk'], ...rows];
}
