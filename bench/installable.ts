// Times `all/installable` on a repository whose dependency graph is a part of Debian's own.
import { execFileSync } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { parseParagraph } from '../lib/deb/control';
import { MACHINE, makeIndex } from '../test/sandbox/apk-files';
import { ARCHIVE_KEYRING, debianMirror } from '../test/sandbox/debian-mirror';
import { NATIVE } from '../test/sandbox/host';
import { Contender, writeTree } from './contender';
import { type Cost, median } from './measure';
import { megabytes, newFolder, seconds, type Setting, type Table, watching } from './setting';

const PACKAGES = 11_000;
const SUITE = 'bookworm';

interface DebianPackage {
  readonly name: string;
  readonly paragraph: string;
  /** The first alternative of each dependency, unless that is a virtual package. */
  readonly needs: readonly string[];
}

/** Takes packages from all over Debian's index, each with its dependencies, until there are enough. */
async function debianPackages(): Promise<DebianPackage[]> {
  const response = await fetch(`${debianMirror()}/dists/${SUITE}/main/binary-${NATIVE}/Packages.xz`);
  const input = Buffer.from(await response.arrayBuffer());
  const paragraphs = execFileSync('xz', ['-d'], { input, encoding: 'utf8', maxBuffer: 2 ** 28 })
    .trim()
    .split('\n\n');
  const all = new Map(paragraphs.map((paragraph) => [parseParagraph(paragraph).get('package') ?? '', paragraph]));
  const chosen = new Map<string, DebianPackage>();
  const choose = (name: string): void => {
    if (chosen.has(name)) return;
    const paragraph = all.get(name) ?? '';
    const needs = (parseParagraph(paragraph).get('depends') ?? '')
      .split(', ')
      .map((relation) => relation.split(/[ :]/)[0] ?? '')
      .filter((need) => all.has(need));
    chosen.set(name, { name, paragraph, needs });
    needs.forEach(choose);
  };
  for (const name of [...all.keys()].map((one) => [sha256Of(one), one] as const).sort())
    if (chosen.size < PACKAGES) choose(name[1]);
  return [...chosen.values()];
}

const sha256Of = (content: Buffer | string): string => createHash('sha256').update(content).digest('hex');

function debFiles(packages: readonly DebianPackage[]): Record<string, Buffer | string> {
  const path = `main/binary-${NATIVE}/Packages.gz`;
  const index = gzipSync(`${packages.map(({ paragraph }) => paragraph).join('\n\n')}\n`);
  return {
    [`dists/stable/${path}`]: index,
    'dists/stable/Release': `Suite: stable\nSHA256:\n ${sha256Of(index)} ${index.length} ${path}\n`,
  };
}

function apkFiles(packages: readonly DebianPackage[]): Record<string, Buffer> {
  const records = packages.map(({ name, needs }) => {
    const checksum = createHash('sha1').update(name).digest('base64');
    const depends = needs.map((need) => `so:${need}.so.1`).join(' ');
    return `C:Q1${checksum}\nP:${name}\nV:1-r0\nA:${MACHINE}\nS:1\nI:1\nD:${depends}\np:so:${name}.so.1=1\n\n`;
  });
  return { [`${MACHINE}/APKINDEX.tar.gz`]: makeIndex(records) };
}

function rpmFiles(packages: readonly DebianPackage[]): Record<string, Buffer | string> {
  const entries = (names: readonly string[]): string =>
    names.map((name) => `<rpm:entry name="${name}.so.1()(64bit)"/>`).join('');
  const version = '<version epoch="0" ver="1" rel="0"/>';
  const primary = packages.map(
    ({ name, needs }) =>
      `<package type="rpm"><name>${name}</name><arch>${MACHINE}</arch>${version}<checksum type="sha256" pkgid="YES">${sha256Of(name)}</checksum>` +
      `<size package="1"/><location href="${name}.rpm"/><format><rpm:provides>${entries([name])}</rpm:provides>` +
      `<rpm:requires>${entries(needs)}</rpm:requires></format></package>`,
  );
  const others = packages.map(
    ({ name }) => `<package pkgid="${sha256Of(name)}" name="${name}" arch="${MACHINE}">${version}</package>`,
  );
  const indexes = Object.entries({ primary, filelists: others, other: others }).map(([type, records]) => {
    const tag = { primary: 'metadata', other: 'otherdata' }[type] ?? type;
    const bytes = gzipSync(`<${tag} packages="${records.length}">\n${records.join('\n')}\n</${tag}>\n`);
    return { type, path: `repodata/${type}.xml.gz`, bytes };
  });
  const listed = indexes.map(
    ({ type, path, bytes }) =>
      `<data type="${type}"><checksum type="sha256">${sha256Of(bytes)}</checksum><location href="${path}"/></data>`,
  );
  return {
    ...Object.fromEntries(indexes.map(({ path, bytes }) => [path, bytes])),
    'repodata/repomd.xml': `<repomd>${listed.join('')}</repomd>`,
  };
}

async function rowOf(setting: Setting, format: string, files: Record<string, Buffer | string>): Promise<string[]> {
  const published = setting.serve(writeTree(newFolder(setting), files));
  const system = {
    apk: { repositories: [published], allowUnsigned: true },
    deb: { repositories: [`${debianMirror()} ${SUITE} main`], keyring: ['debian.gpg'] },
    rpm: { repositories: [published] },
  }[format];
  const root = writeTree(newFolder(setting), {
    Pkgfile: JSON.stringify({ format: 'v1alpha2', [format]: { published, ...system } }),
    'debian.gpg': readFileSync(ARCHIVE_KEYRING),
    'new/pkg.yaml': JSON.stringify({ name: 'new', version: '1', variant: 'scratch', finalize: [{ from: '/pkg' }] }),
  });
  const contender = new Contender('pkgsmith', root, setting.sandbox, setting.sandbox.SANDBOX_FRONTEND);
  const costs: Cost[] = [];
  let count = '';
  for (let round = 0; round < setting.rounds; round++) {
    writeTree(root, { 'new/file': randomUUID() });
    costs.push(
      await watching(setting, ['--helper', 'packaging', 'installable'], async () => {
        const run = await contender.run('all/installable');
        count = /(\d+) of \1 packages can be installed/.exec(run.log)?.[1] ?? '';
        return run;
      }),
    );
  }
  if (!(Number(count) > PACKAGES)) throw new Error(`the check of ${format} has not seen every package`);
  const [time, memory] = [median(costs.map((cost) => cost.seconds)), median(costs.map((cost) => cost.megabytes))];
  return [format.toUpperCase(), count, seconds(time), megabytes(memory)];
}

export async function installable(setting: Setting): Promise<Table> {
  const packages = await debianPackages();
  const rows: Table = [['`all/installable`', 'Packages', 'Time', 'Memory']];
  for (const [format, filesOf] of Object.entries({ apk: apkFiles, deb: debFiles, rpm: rpmFiles }))
    rows.push(await rowOf(setting, format, filesOf(packages)));
  return rows;
}
