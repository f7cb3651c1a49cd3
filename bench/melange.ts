import { execFile, execFileSync } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { stringify } from 'yaml';
import { KEY_NAME, MACHINE } from '../test/sandbox/apk-files';
import { COMPILER, debianRepository } from '../test/sandbox/debian-apks';
import { upstreamTarball } from '../test/sandbox/debian';
import { Contender, writeTree } from './contender';
import { costOfCommand, median } from './measure';
import { megabytes, newFolder, ratio, seconds, type Setting, type Table } from './setting';

const run = promisify(execFile);
const ALIASES = {
  ...COMPILER,
  wget: ['wget', 'tar', 'gzip', 'xz-utils'],
  scanelf: ['pax-utils'],
  // These tools bring the root to the size that a small file of Wolfi has.
  curl: ['curl', 'git', 'file', 'm4', 'patch', 'bison', 'flex', 'gettext-base', 'cpio'],
  // The tarball has its configure script.
  autoconf: [],
  automake: [],
  libtool: [],
};

/** XZ Utils, which takes about 20 s to configure and compile on two cores. */
function recipe(url: string, sha256: string, edit: string): string {
  const part = (name: string, uses: string): object => ({ name: `bench-${name}`, pipeline: [{ uses }] });
  return stringify({
    package: { name: 'bench', version: '1', epoch: 0, copyright: [{ license: '0BSD' }] },
    environment: { contents: { packages: ['build-base', 'busybox', 'curl'] } },
    pipeline: [
      { uses: 'fetch', with: { uri: url, 'expected-sha256': sha256 } },
      { uses: 'autoconf/configure', with: { opts: '--disable-nls' } },
      { uses: 'autoconf/make' },
      { uses: 'autoconf/make-install' },
      { uses: 'strip' },
      { runs: `echo ${edit} > \${{targets.destdir}}/usr/share/edit` },
    ],
    subpackages: [part('static', 'split/static'), part('dev', 'split/dev'), part('doc', 'split/manpages')],
  });
}

/** A file whose time is all fixed costs: a package and 15 subpackages of one small file each. */
function tinySubpackages(edit: string): string {
  const fill = (name: string): object[] => [
    {
      runs: `mkdir -p \${{targets.contextdir}}/usr/share/${name}; echo ${edit} > \${{targets.contextdir}}/usr/share/${name}/edit`,
    },
  ];
  return stringify({
    package: { name: 'bench', version: '1', epoch: 0, copyright: [{ license: '0BSD' }] },
    environment: { contents: { packages: ['busybox'] } },
    pipeline: fill('bench'),
    subpackages: Array.from({ length: 15 }, (_, index) => ({
      name: `bench-${index}`,
      pipeline: fill(`part-${index}`),
    })),
  });
}

async function melangeSeconds(program: string, root: string, repository: string, cache: string): Promise<number> {
  const flags = ['--arch', MACHINE, '--runner=bubblewrap', '-r', repository, '-k', KEY_NAME, '--source-dir=none'];
  await run('sync');
  const start = performance.now();
  await run(
    program,
    ['build', 'bench.yaml', ...flags, `--apk-cache-dir=${cache}/apks`, `--cache-dir=${cache}`, '--out-dir=_out'],
    { cwd: root, maxBuffer: 2 ** 28 },
  );
  return (performance.now() - start) / 1000;
}

export async function melange(setting: Setting): Promise<Table> {
  const { sandbox, peerMelange } = setting;
  const served = newFolder(setting);
  cpSync(debianRepository(ALIASES), served, { recursive: true });
  cpSync(upstreamTarball('xz-utils'), join(served, 'xz.tar.xz'));
  const sha256 = createHash('sha256')
    .update(readFileSync(join(served, 'xz.tar.xz')))
    .digest('hex');
  const repository = setting.serve(served);
  const root = writeTree(newFolder(setting), {
    Pkgfile: stringify({
      format: 'v1alpha2',
      apk: { repositories: [repository], keyring: [KEY_NAME] },
      melange: { sourceDir: 'none' },
    }),
    [KEY_NAME]: readFileSync(join(served, KEY_NAME), 'utf8'),
    'none/.keep': '',
  });
  const contender = new Contender('pkgsmith', root, sandbox, sandbox.SANDBOX_FRONTEND);
  const cases = ['Cold', 'No-op', 'Last step edited'].map((name) => ({
    name,
    ours: [] as number[],
    theirs: [] as number[],
  }));
  let rootSize = '';
  for (let round = 0; round < setting.rounds; round++) {
    await run('buildctl', ['prune'], { env: { ...process.env, ...sandbox } });
    // This call pulls our image again before the clock starts, because melange is already on the disk too.
    await contender.run('', ['--opt=requestid=frontend.subrequests.describe']);
    const [cache, edit] = [newFolder(setting), randomUUID()];
    for (const [index, { name, ours, theirs }] of cases.entries()) {
      console.error(`round ${round}: ${name}`);
      writeTree(root, { 'bench.yaml': recipe(`${repository}/xz.tar.xz`, sha256, index < 2 ? edit : randomUUID()) });
      const { seconds: time, log } = await contender.run('bench/apk', [`--output=type=local,dest=${root}/_out`]);
      ours.push(time);
      rootSize = /\d+ of (\d+) APKs/.exec(log)?.[1] ?? rootSize;
      // melange does the same work for an edit as for none.
      if (peerMelange)
        theirs.push(
          index < 2 ? await melangeSeconds(peerMelange, root, repository, cache) : (cases[1]?.theirs.at(-1) ?? NaN),
        );
    }
  }
  const tiny = { name: '15 tiny subpackages, root cached', ours: [] as number[], theirs: [] as number[] };
  const cache = newFolder(setting);
  // The first round only makes the root.
  for (let round = 0; round <= setting.rounds; round++) {
    writeTree(root, { 'bench.yaml': tinySubpackages(randomUUID()) });
    const { seconds: ours } = await contender.run('bench/apk', [`--output=type=local,dest=${root}/_out`]);
    const theirs = peerMelange ? await melangeSeconds(peerMelange, root, repository, cache) : NaN;
    if (round === 0) continue;
    tiny.ours.push(ours);
    tiny.theirs.push(theirs);
  }
  const rows = [...cases, tiny].map(({ name, ours, theirs }) => [
    name,
    seconds(median(ours)),
    ...(peerMelange ? [seconds(median(theirs)), ratio(median(ours), median(theirs))] : []),
  ]);
  return [
    [`Case, on a root of ${rootSize} APKs`, 'pkgsmith', ...(peerMelange ? ['melange', '÷ melange'] : [])],
    ...rows,
  ];
}

/** `--wolfi` names a checkout of wolfi-dev/os. */
export function wolfi(setting: Setting): Table {
  const head = ['All of Wolfi', 'Time', 'Memory'];
  if (!setting.wolfi) return [head];
  const settings = {
    packages: ['busybox'],
    envFiles: ['build-$PKG_ARCH.env', 'build-common.env'],
    sourceDir: '$PKG_NAME',
  };
  const root = newFolder(setting);
  cpSync(setting.wolfi, root, { recursive: true, verbatimSymlinks: true, filter: (path) => !path.endsWith('/.git') });
  writeTree(root, { Pkgfile: stringify({ format: 'v1alpha2', melange: settings }) });
  const row = (label: string, args: readonly string[]): string[] => {
    const costs = Array.from({ length: setting.rounds }, () => costOfCommand(root, args, 0));
    return [
      label,
      seconds(median(costs.map((one) => one.seconds))),
      megabytes(median(costs.map((one) => one.megabytes))),
    ];
  };
  const git = (...args: string[]): Buffer =>
    execFileSync('git', ['-c', 'user.name=bench', '-c', 'user.email=bench@example.org', ...args], { cwd: root });
  const validation = row('`pkgsmith validate --checksums=false`', ['validate', '--checksums=false']);
  const waves = row('`pkgsmith bake`', ['bake']);
  git('init', '--quiet');
  git('add', '--all');
  git('commit', '--quiet', '--message=before');
  const afterEdit = (name: string, args: readonly string[]): string[] => {
    const path = `${name}.yaml`;
    writeTree(root, { [path]: readFileSync(join(root, path), 'utf8').replace(/epoch: \d+/, 'epoch: 99') });
    const cost = row(`\`pkgsmith ${args.join(' ')}\` after an edit to \`${path}\``, args);
    git('checkout', '--quiet', '.');
    return cost;
  };
  // Nothing is built from cowsay, jq is in the bootstrap cycle, and busybox is in every root.
  const edits = ['cowsay', 'jq', 'busybox'].map((name) => afterEdit(name, ['affected', '--since=HEAD']));
  return [head, validation, waves, ...edits, afterEdit('jq', ['why', '--since=HEAD', '-t', 'jq'])];
}
