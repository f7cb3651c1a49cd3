import { createHash, randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { ARCHIVE_KEYRING, debianMirror } from '../test/sandbox/debian-mirror';
import { run } from '../test/sandbox/host';
import { Contender, writeTree } from './contender';
import { median } from './measure';
import { megabytes, newFolder, ratio, seconds, type Setting, type Table, watching } from './setting';

const PUBLISHED_PACKAGES = 3000;

/** Each file is 1 MB of base64, which gzip shrinks by a quarter. */
const FILL = 'mkdir /out/opt; for n in $(seq 400); do head -c 750000 /dev/urandom | base64 -w 0 > /out/opt/$n; done';

function recipeOf({ sandbox }: Setting, name: string, command: string, keys: object = {}): Record<string, string> {
  const steps = [{ build: [`mkdir /out; ${command} # ${randomUUID()}`] }];
  const dependencies = [{ image: sandbox.SANDBOX_BASE }];
  const recipe = { name, version: '1', variant: 'scratch', dependencies, steps, finalize: [{ from: '/out' }], ...keys };
  return { [`${name}/pkg.yaml`]: JSON.stringify(recipe) };
}

function contenderFor(setting: Setting, settings: object = {}): Contender {
  const root = writeTree(newFolder(setting), { Pkgfile: JSON.stringify({ format: 'v1alpha2', ...settings }) });
  return new Contender('pkgsmith', root, setting.sandbox, setting.sandbox.SANDBOX_FRONTEND);
}

/** The time of the packing step alone, as the progress shows it. */
function packingSeconds(log: string): number {
  const [, number] = /^#(\d+) .*\bpack\b.*(DEB|RPM)/m.exec(log) ?? [];
  return Number(new RegExp(`^#${number} DONE ([\\d.]+)s`, 'm').exec(log)?.[1]);
}

function dpkgSeconds(folder: string): number {
  const control = 'Package: large\nVersion: 1\nArchitecture: all\nMaintainer: bench\nDescription: large\n';
  writeTree(folder, { 'DEBIAN/control': control });
  run('sync', []);
  const start = performance.now();
  run('dpkg-deb', ['-Zgzip', '-z6', '--nocheck', '--build', folder, `${folder}.deb`]);
  return (performance.now() - start) / 1000;
}

async function packingRows(setting: Setting): Promise<Table> {
  const contender = contenderFor(setting);
  const steps = ['deb', 'rpm'].map((format) => ({ format, times: [] as number[], peaks: [] as number[] }));
  const peer: number[] = [];
  for (let round = 0; round < setting.rounds; round++) {
    const files = newFolder(setting);
    writeTree(contender.root, recipeOf(setting, 'large', FILL));
    await contender.run('large', [`--output=type=local,dest=${files}`]);
    for (const { format, times, peaks } of steps) {
      const cost = await watching(setting, ['--helper', 'packaging', `${format}Pack`], async () => {
        const result = await contender.run(`large/${format}`);
        return { ...result, seconds: packingSeconds(result.log) };
      });
      times.push(cost.seconds);
      peaks.push(cost.megabytes);
    }
    peer.push(dpkgSeconds(files));
    run('rm', ['-r', files, `${files}.deb`]);
  }
  return steps.map(({ format, times, peaks }) => [
    `Packing 400 MB as ${format.toUpperCase()}`,
    `${seconds(median(times))}, ${megabytes(median(peaks))}`,
    `${ratio(median(times), median(peer))} \`dpkg-deb\` (${seconds(median(peer))})`,
  ]);
}

const OWNERS: Record<string, object> = {
  root: {},
  'a named account': { users: ['keeper'], owners: { 'opt/many': 'keeper:keeper' } },
  'a number': { owners: { 'opt/many': '321:322' } },
};

/** Times `rpm -i` of 10,000 files for each kind of owner, in a Debian root that has rpm. */
async function ownerRows(setting: Setting): Promise<Table> {
  const contender = contenderFor(setting, {
    deb: { repositories: [`${debianMirror()} bookworm main`], keyring: ['debian.gpg'] },
  });
  const site = join(contender.root, 'client');
  for (const [index, keys] of Object.values(OWNERS).entries()) {
    const fill = 'mkdir -p /out/opt/many; for n in $(seq 10000); do echo $n > /out/opt/many/$n; done';
    writeTree(contender.root, recipeOf(setting, `many${index}`, fill, keys));
    await contender.run(`many${index}/rpm`, [`--output=type=local,dest=${join(site, String(index))}`]);
  }
  const script = `for round in $(seq ${setting.rounds}); do for index in 0 1 2; do
      start=$(date +%s%N); rpm -i --nodeps /pkg/$index/*/*.rpm; echo "took $index $(($(date +%s%N) - start))"; rpm -e many$index
    done; done # ${randomUUID()}`;
  const steps = [{ env: { HOME: '/root' }, build: [script] }];
  const client = {
    name: 'client',
    variant: 'deb',
    install: ['rpm', 'passwd'],
    steps,
    finalize: [{ from: '/etc/passwd' }],
  };
  writeTree(contender.root, { 'debian.gpg': readFileSync(ARCHIVE_KEYRING), 'client/pkg.yaml': JSON.stringify(client) });
  const { log } = await contender.run('client');
  const times = Object.keys(OWNERS).map((_, index) =>
    median(
      Array.from(log.matchAll(new RegExp(`took ${index} (\\d+)`, 'g')), ([, nanoseconds]) => Number(nanoseconds) / 1e9),
    ),
  );
  return Object.keys(OWNERS).map((owner, index) => [
    `\`rpm -i\` of 10,000 files that belong to ${owner}`,
    seconds(times[index] ?? 0),
    `${ratio(times[index] ?? 0, times[0] ?? 0)} root's`,
  ]);
}

const sha256Of = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex');

/** Repeats the record of the package `seed` under new names. */
const multiplied = (record: string): string =>
  Array.from({ length: PUBLISHED_PACKAGES }, (_, index) => record.replaceAll('seed', `p${index}`)).join('\n');

/** Each of these grows a repository of one package, and gives the files that change. */
const GROWERS: Record<string, (folder: string) => Record<string, string | Buffer>> = {
  deb(folder) {
    const path = `main/${readdirSync(join(folder, 'dists/stable/main'))[0]}/Packages.gz`;
    const index = gzipSync(multiplied(gunzipSync(readFileSync(join(folder, 'dists/stable', path))).toString()));
    return {
      [`dists/stable/${path}`]: index,
      'dists/stable/Release': `Suite: stable\nSHA256:\n ${sha256Of(index)} ${index.length} ${path}\n`,
    };
  },
  rpm(folder) {
    let repomd = readFileSync(join(folder, 'repodata/repomd.xml'), 'utf8');
    const files: Record<string, Buffer> = {};
    for (const name of readdirSync(join(folder, 'repodata')).filter((one) => one.endsWith('.gz'))) {
      const before = readFileSync(join(folder, 'repodata', name));
      const text = gunzipSync(before).toString();
      const index = gzipSync(
        text
          .replace(/<package\s.*<\/package>/s, multiplied)
          .replace('packages="1"', `packages="${PUBLISHED_PACKAGES}"`),
      );
      repomd = repomd.replaceAll(sha256Of(before), sha256Of(index));
      files[`repodata/${name.replace(sha256Of(before), sha256Of(index))}`] = index;
    }
    return { ...files, 'repodata/repomd.xml': repomd };
  },
};

async function indexRow(setting: Setting, format: string, grow: (typeof GROWERS)[string]): Promise<string[]> {
  const site = newFolder(setting);
  const contender = contenderFor(setting, { [format]: { published: setting.serve(site) } });
  const publish = async (name: string, to: string): Promise<number> => {
    writeTree(contender.root, recipeOf(setting, name, `echo ${randomUUID()} > /out/${name}`));
    mkdirSync(to, { recursive: true });
    return (await contender.run(`${name}/${format}`, [`--output=type=local,dest=${to}`])).seconds;
  };
  await publish('seed', site);
  const times: number[] = [];
  writeTree(site, grow(site));
  for (let round = 0; round < setting.rounds; round++) {
    const out = newFolder(setting);
    times.push(await publish(`new${round}`, out));
    const index = readdirSync(out, { recursive: true, encoding: 'utf8' }).find((path) =>
      /(Packages|primary.xml).gz$/.test(path),
    );
    if (!gunzipSync(readFileSync(join(out, index ?? ''))).includes(`p${PUBLISHED_PACKAGES - 1}`))
      throw new Error('the new index lacks the published packages');
  }
  return [`One new ${format.toUpperCase()} beside 3,000 published ones, with its build`, seconds(median(times)), ''];
}

export async function formats(setting: Setting): Promise<Table> {
  const rows: Table = [];
  for (const [format, grow] of Object.entries(GROWERS)) rows.push(await indexRow(setting, format, grow));
  return [['Case', 'Cost', 'Ratio'], ...(await packingRows(setting)), ...rows, ...(await ownerRows(setting))];
}
