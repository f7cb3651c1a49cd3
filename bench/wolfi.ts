// Commands on all of Wolfi. `--wolfi` names a checkout of wolfi-dev/os.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { writeTree } from './contender';
import { type Cost, costOfCommand, median } from './measure';
import { megabytes, newFolder, ratio, seconds, type Setting, type Table } from './setting';

const AFFECTED = ['affected', '--since=HEAD'];

const pkgfileWith = (more: object): string =>
  stringify({
    format: 'v1alpha2',
    melange: {
      packages: ['busybox'],
      envFiles: ['build-$PKG_ARCH.env', 'build-common.env'],
      sourceDir: '$PKG_NAME',
      ...more,
    },
  });

const git = (root: string, ...args: string[]): Buffer =>
  execFileSync('git', ['-c', 'user.name=bench', '-c', 'user.email=bench@example.org', ...args], { cwd: root });

/** Copies Wolfi's files into a new git repository, with a Pkgfile. */
function committedCopy(setting: Setting, checkout: string): string {
  const root = newFolder(setting);
  cpSync(checkout, root, { recursive: true, verbatimSymlinks: true, filter: (path) => !path.endsWith('/.git') });
  writeTree(root, { Pkgfile: pkgfileWith({}) });
  git(root, 'init', '--quiet');
  git(root, 'add', '--all');
  git(root, 'commit', '--quiet', '--message=before');
  return root;
}

const medianOf = (costs: readonly Cost[]): Cost => ({
  seconds: median(costs.map((one) => one.seconds)),
  megabytes: median(costs.map((one) => one.megabytes)),
});

export function wolfi(setting: Setting): Table {
  const head = ['All of Wolfi', 'Time', 'Memory'];
  if (!setting.wolfi) return [head];
  const root = committedCopy(setting, setting.wolfi);
  const row = (label: string, args: readonly string[]): string[] => {
    const cost = medianOf(Array.from({ length: setting.rounds }, () => costOfCommand(root, args, 0)));
    return [label, seconds(cost.seconds), megabytes(cost.megabytes)];
  };
  const afterEdit = (name: string, args: readonly string[]): string[] => {
    const path = `${name}.yaml`;
    writeTree(root, { [path]: readFileSync(join(root, path), 'utf8').replace(/epoch: \d+/, 'epoch: 99') });
    const cost = row(`\`pkgsmith ${args.join(' ')}\` after an edit to \`${path}\``, args);
    git(root, 'checkout', '--quiet', '.');
    return cost;
  };
  return [
    head,
    row('`pkgsmith validate --checksums=false`', ['validate', '--checksums=false']),
    row('`pkgsmith bake`', ['bake']),
    // Nothing is built from cowsay, jq is in the bootstrap cycle, and busybox is in every root.
    ...['cowsay', 'jq', 'busybox'].map((name) => afterEdit(name, AFFECTED)),
    afterEdit('jq', ['why', '--since=HEAD', '-t', 'jq']),
  ];
}

/**
 * Times `affected` after edits to the Pkgfile. The old release is timed only on the first edit, as it takes minutes for
 * each.
 */
export function pkgfileEdit(setting: Setting): Table {
  const { releases, rounds } = setting;
  const others = releases.slice(1).map(({ name }) => name);
  const head = ['`affected` after an edit to the Pkgfile', 'pkgsmith', ...others, ...others.map((name) => `÷ ${name}`)];
  if (!setting.wolfi) return [head];
  const root = committedCopy(setting, setting.wolfi);
  const edits = {
    'A secret for one package': { secrets: [{ id: 'token', packages: ['cowsay'] }] },
    'One more package in every build root': { packages: ['busybox', 'bash'] },
    'Another namespace for every package': { namespace: 'other' },
  };
  const rows = Object.entries(edits).map(([label, edit], index) => {
    writeTree(root, { Pkgfile: pkgfileWith(edit) });
    const running = index === 0 ? releases : releases.slice(0, 1);
    const samples = Array.from({ length: rounds }, () =>
      running.map(({ bundle }) => costOfCommand(root, AFFECTED, 0, bundle)),
    );
    const costs = running.map((_, position) => medianOf(samples.flatMap((sample) => sample[position] ?? [])));
    return [
      label,
      ...costs.map((cost) => `${seconds(cost.seconds)}, ${megabytes(cost.megabytes)}`),
      ...costs.slice(1).map((cost) => ratio(costs[0]?.seconds ?? NaN, cost.seconds)),
    ];
  });
  return [head, ...rows];
}
