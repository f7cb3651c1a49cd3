import { readdirSync, readFileSync } from 'node:fs';
import { stringify } from 'yaml';
import { ARCHIVE_KEYRING, debianMirror } from '../test/sandbox/debian-mirror';
import { run } from '../test/sandbox/host';
import { Contender, writeTree } from './contender';
import { costOfCommand, median } from './measure';
import { buildctl, megabytes, newFolder, ratio, seconds, type Setting, type Table } from './setting';
import { type Entrant, inTurns, race } from './turns';

const SUITE = 'bookworm';

/** The seconds that mmdebstrap takes for these packages. They are in a folder, so it downloads nothing. */
function mmdebstrapSeconds(setting: Setting, program: string, names: readonly string[], archives: string): number {
  const root = newFolder(setting);
  const hooks = [
    `--setup-hook=mkdir -p "$1/var/cache/apt/archives"`,
    `--setup-hook=sync-in ${archives} /var/cache/apt/archives`,
  ];
  const keeping =
    readdirSync(archives).length > 0
      ? []
      : ['--skip=essential/unlink', `--customize-hook=sync-out /var/cache/apt/archives ${archives}`];
  const args = [
    '--variant=essential',
    '--mode=root',
    '--skip=download/empty',
    `--include=${names.join(',')}`,
    ...hooks,
    ...keeping,
  ];
  run('sync', []);
  const start = performance.now();
  run(program, [...args, SUITE, root, `deb ${debianMirror()} ${SUITE} main`]);
  return (performance.now() - start) / 1000;
}

const recipe = (more: object): Record<string, string> => ({
  'a/pkg.yaml': stringify({ name: 'a', steps: [{ build: ['mkdir /out'] }], finalize: [{ from: '/out' }], ...more }),
});
const onDebian = (...more: string[]): Record<string, string> =>
  recipe({ variant: 'deb', install: ['build-essential', ...more] });

/** A tree whose roots come from the main component of the machine's Debian mirror. */
function contenderOf(setting: Setting, image: string, files: Record<string, string>): Contender {
  const deb = { repositories: [`${debianMirror()} ${SUITE} main`], keyring: ['debian.gpg'] };
  const root = writeTree(newFolder(setting), {
    Pkgfile: `# syntax=${image}\n${stringify({ format: 'v1alpha2', deb })}`,
    'debian.gpg': readFileSync(ARCHIVE_KEYRING),
    ...files,
  });
  return new Contender('pkgsmith', root, setting.sandbox, image);
}

export function debianRoot(setting: Setting): Promise<Table> {
  const { peerMmdebstrap: program, releases } = setting;
  const entrants = releases.map(({ name, image }): Entrant => {
    const contender = contenderOf(setting, image, {});
    const time = async (): Promise<number[]> => {
      // A layer can be removed only with those above it. The downloads stay.
      buildctl(setting, 'prune', '--filter=description~="exec|^[[]|merge"');
      writeTree(contender.root, onDebian());
      const { seconds: whole, log } = await contender.run('a');
      if (!log.includes('Setting up gcc')) throw new Error('the root was not made again');
      writeTree(contender.root, onDebian('ed'));
      return [whole, (await contender.run('a')).seconds];
    };
    return { name, time };
  });
  const archives = newFolder(setting);
  // mmdebstrap does the same work for one more package as for the first root.
  const twice = (time: number): number[] => [time, time];
  if (program)
    entrants.push({
      name: 'mmdebstrap',
      time: () => twice(mmdebstrapSeconds(setting, program, ['build-essential', 'usr-is-merged'], archives)),
    });
  const cases = ['The root of `build-essential`, downloads cached', 'The same with one more small package'];
  return race(cases, entrants, setting.rounds);
}

export async function debian(setting: Setting): Promise<Table> {
  const { SANDBOX_FRONTEND: image, SANDBOX_BASE: base } = setting.sandbox;
  const ours = contenderOf(setting, image, onDebian());
  const plain = contenderOf(setting, image, recipe({ variant: 'scratch', dependencies: [{ image: base }] }));
  const costs = Array.from({ length: setting.rounds }, () => costOfCommand(ours.root, ['llb', '--target=a'], 0));
  const entrants = [ours, plain].map((one) => ({ name: one.name, time: async () => [(await one.run('a')).seconds] }));
  const [onRoot = NaN, onScratch = NaN] = (await inTurns(entrants, 3 * setting.rounds)).flat();
  return [
    ["Case, on bookworm's main", 'Cost', 'Ratio'],
    [
      'Read the index and resolve `build-essential` (`pkgsmith llb`)',
      `${seconds(median(costs.map((one) => one.seconds)))}, ${megabytes(median(costs.map((one) => one.megabytes)))}`,
      '',
    ],
    [
      'No-op build on that root',
      seconds(onRoot),
      `${ratio(onRoot, onScratch)} \`variant: scratch\` (${seconds(onScratch)})`,
    ],
  ];
}
