import { readdirSync, readFileSync } from 'node:fs';
import { stringify } from 'yaml';
import { ARCHIVE_KEYRING, debianMirror } from '../test/sandbox/debian-mirror';
import { run } from '../test/sandbox/host';
import { Contender, writeTree } from './contender';
import { costOfCommand, median } from './measure';
import { megabytes, newFolder, ratio, seconds, type Setting, type Table } from './setting';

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

/** Roots from the main component of the machine's Debian mirror. `--peer-mmdebstrap` names that program. */
export async function debian(setting: Setting): Promise<Table> {
  const { sandbox, peerMmdebstrap, rounds } = setting;
  const recipe = (more: object): string =>
    stringify({ name: 'a', steps: [{ build: ['mkdir /out'] }], finalize: [{ from: '/out' }], ...more });
  const onDebian = (...more: string[]): Record<string, string> => ({
    'a/pkg.yaml': recipe({ variant: 'deb', install: ['build-essential', ...more] }),
  });
  const deb = { repositories: [`${debianMirror()} ${SUITE} main`], keyring: ['debian.gpg'] };
  const common = {
    Pkgfile: `# syntax=${sandbox.SANDBOX_FRONTEND}\n${stringify({ format: 'v1alpha2', deb })}`,
    'debian.gpg': readFileSync(ARCHIVE_KEYRING),
  };
  const contender = (files: Record<string, string>): Contender =>
    new Contender(
      'pkgsmith',
      writeTree(newFolder(setting), { ...common, ...files }),
      sandbox,
      sandbox.SANDBOX_FRONTEND,
    );
  const [ours, plain] = [
    contender(onDebian()),
    contender({ 'a/pkg.yaml': recipe({ variant: 'scratch', dependencies: [{ image: sandbox.SANDBOX_BASE }] }) }),
  ];
  const costs = Array.from({ length: rounds }, () => costOfCommand(ours.root, ['llb', '--target=a'], 0));

  const times = {
    root: [] as number[],
    more: [] as number[],
    peer: [] as number[],
    noOp: [] as number[],
    plain: [] as number[],
  };
  const archives = newFolder(setting);
  const peer = (program: string): number =>
    mmdebstrapSeconds(setting, program, ['build-essential', 'usr-is-merged'], archives);
  if (peerMmdebstrap) peer(peerMmdebstrap);
  await ours.run('a');
  await plain.run('a');
  for (let round = 0; round < rounds; round++) {
    console.error(`round ${round}: Debian roots`);
    // A layer can be removed only with those above it. The downloads stay.
    run('buildctl', ['prune', '--filter=description~="exec|^[[]"'], { env: { ...process.env, ...sandbox } });
    writeTree(ours.root, onDebian());
    const { seconds: whole, log } = await ours.run('a');
    if (!log.includes('Setting up gcc')) throw new Error('the root was not made again');
    times.root.push(whole);
    writeTree(ours.root, onDebian('ed'));
    times.more.push((await ours.run('a')).seconds);
    await plain.run('a');
    for (let again = 0; again < 3; again++) {
      times.noOp.push((await ours.run('a')).seconds);
      times.plain.push((await plain.run('a')).seconds);
    }
    if (peerMmdebstrap) times.peer.push(peer(peerMmdebstrap));
  }
  const row = (label: string, own: number[], other: number[], name: string): string[] => [
    label,
    seconds(median(own)),
    other.length > 0 ? `${ratio(median(own), median(other))} ${name} (${seconds(median(other))})` : '',
  ];
  return [
    ["Case, on bookworm's main", 'Cost', 'Ratio'],
    [
      'Read the index and resolve `build-essential` (`pkgsmith llb`)',
      `${seconds(median(costs.map((one) => one.seconds)))}, ${megabytes(median(costs.map((one) => one.megabytes)))}`,
      '',
    ],
    row('Make that root, downloads cached', times.root, times.peer, 'mmdebstrap'),
    row('The same with one more small package', times.more, times.peer, 'mmdebstrap'),
    row('No-op build on it', times.noOp, times.plain, '`variant: scratch`'),
  ];
}
