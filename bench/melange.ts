import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pLimit from 'p-limit';
import { stringify } from 'yaml';
import { KEY_NAME, MACHINE } from '../test/sandbox/apk-files';
import { COMPILER, debianRepository } from '../test/sandbox/debian-apks';
import { upstreamTarball } from '../test/sandbox/debian';
import { Contender, writeTree } from './contender';
import { buildctl, newFolder, type Setting, type Table } from './setting';
import { race } from './turns';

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

/**
 * Serves a repository of APKs and the tarball of XZ Utils on loopback. `newTree` makes an empty tree that uses that
 * repository.
 */
export function melangeSite(setting: Setting): { served: string; repository: string; newTree: () => string } {
  const served = newFolder(setting);
  cpSync(debianRepository(ALIASES), served, { recursive: true });
  cpSync(upstreamTarball('xz-utils'), join(served, 'xz.tar.xz'));
  const repository = setting.serve(served);
  const files = {
    Pkgfile: stringify({
      format: 'v1alpha2',
      apk: { repositories: [repository], keyring: [KEY_NAME] },
      melange: { sourceDir: 'none' },
    }),
    [KEY_NAME]: readFileSync(join(served, KEY_NAME), 'utf8'),
    'none/.keep': '',
  };
  return { served, repository, newTree: () => writeTree(newFolder(setting), files) };
}

export interface MelangeJob {
  readonly program: string;
  readonly root: string;
  readonly repository: string;
  /** The folder for melange's downloads and its empty source folders. */
  readonly cache: string;
}

/** Builds files with melange, two at a time. */
export async function melangeSeconds(
  { program, root, repository, cache }: MelangeJob,
  files: readonly string[],
): Promise<number> {
  const flags = ['--arch', MACHINE, '--runner=bubblewrap', '-r', repository, '-k', KEY_NAME];
  const folders = [`--apk-cache-dir=${cache}/apks`, `--cache-dir=${cache}`, '--out-dir=_out'];
  // A melange process briefly writes a probe file into its source folder. Another process that is copying the same
  // folder fails when the probe file vanishes, so each process gets an empty source folder of its own.
  const sourceFolderOf = (file: string): string => join(cache, 'sources', file);
  for (const file of files) mkdirSync(sourceFolderOf(file), { recursive: true });
  await run('sync');
  const start = performance.now();
  await pLimit(2).map(files, (file) =>
    run(program, ['build', file, ...flags, ...folders, `--source-dir=${sourceFolderOf(file)}`], {
      cwd: root,
      maxBuffer: 2 ** 28,
    }),
  );
  return (performance.now() - start) / 1000;
}

/**
 * Empties the daemon's cache, and pulls our image again. That download is not timed, as the installation of melange is
 * not.
 */
export async function forgetEverything(setting: Setting, contender: Contender): Promise<void> {
  buildctl(setting, 'prune');
  await contender.run('', ['--opt=requestid=frontend.subrequests.describe']);
}

export function melange(setting: Setting): Promise<Table> {
  const { sandbox, peerMelange: program } = setting;
  const { served, repository, newTree } = melangeSite(setting);
  const sha256 = createHash('sha256')
    .update(readFileSync(join(served, 'xz.tar.xz')))
    .digest('hex');
  const root = newTree();
  const edit = (): string => writeTree(root, { 'bench.yaml': recipe(`${repository}/xz.tar.xz`, sha256, randomUUID()) });
  const contender = new Contender('pkgsmith', root, sandbox, sandbox.SANDBOX_FRONTEND);
  const build = async (): Promise<number> =>
    (await contender.run('bench/apk', [`--output=type=local,dest=${root}/_out`])).seconds;
  const ours = async (): Promise<number[]> => {
    await forgetEverything(setting, contender);
    edit();
    const [cold, noOp] = [await build(), await build()];
    edit();
    return [cold, noOp, await build()];
  };
  const theirs = async (job: MelangeJob): Promise<number[]> => {
    edit();
    const [cold, again] = [await melangeSeconds(job, ['bench.yaml']), await melangeSeconds(job, ['bench.yaml'])];
    // melange does the same work for an edit as for none.
    return [cold, again, again];
  };
  const peer = program && {
    name: 'melange',
    time: () => theirs({ program, root, repository, cache: newFolder(setting) }),
  };
  const entrants = [{ name: 'pkgsmith', time: ours }, ...(peer ? [peer] : [])];
  return race(['Cold', 'No-op', 'Last step edited'], entrants, setting.rounds, false);
}
