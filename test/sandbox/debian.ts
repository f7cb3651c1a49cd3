// Debian's packages, through a private apt state: they are unpacked into the cache, and nothing is installed.
import { appendFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Architecture, ARCHITECTURES, CACHE, cached, findOnPath, NATIVE, run, LOG } from './host';

const APT = join(CACHE, 'apt');
let updated = false;

function aptGet(settings: Record<string, string>, args: readonly string[], cwd?: string): string {
  const all = {
    'Dir::Etc::SourceList': join(APT, 'sources.list'),
    'Dir::Etc::SourceParts': '/dev/null',
    'Dir::State::Lists': join(APT, 'lists'),
    'Dir::Cache': join(APT, 'cache'),
    'APT::Sandbox::User': 'root',
    'Acquire::Languages': 'none',
    'Acquire::Retries': '3',
    'Debug::NoLocking': 'true',
    ...settings,
  };
  return run('apt-get', [...Object.entries(all).flatMap(([key, value]) => ['-o', `${key}=${value}`]), '-qy', ...args], {
    cwd,
  });
}

/** Uses the mirrors that this system uses for its own release. */
function update(): void {
  if (updated) return;
  if (!findOnPath('apt-get'))
    throw new Error("the sandbox takes its parts from Debian's packages, and this system has no apt-get");
  const release = /^VERSION_CODENAME=(\w+)/m.exec(readFileSync('/etc/os-release', 'utf8'))?.[1] ?? '';
  const targets = run('apt-get', [
    'indextargets',
    '--no-release-info',
    '--format',
    '$(REPO_URI) $(RELEASE) $(COMPONENT)',
  ]);
  const suites = new Set(targets.split('\n').filter((line) => line.split(' ')[1]?.startsWith(release)));
  for (const folder of ['lists/partial', 'cache/archives/partial']) mkdirSync(join(APT, folder), { recursive: true });
  const lines = [...suites].map((suite) => `deb [arch=${ARCHITECTURES.join(',')}] ${suite}\n`);
  // Upstream tarballs are the same in updates, and the release's own copies stay put.
  lines.push(...[...suites].filter((suite) => suite.includes(` ${release} `)).map((suite) => `deb-src ${suite}\n`));
  writeFileSync(join(APT, 'sources.list'), lines.join(''));
  LOG.add("reading Debian's package lists");
  aptGet({}, ['update']);
  updated = true;
}

export interface Selection {
  readonly packages: readonly string[];
  readonly architecture?: Architecture;
  /** Which dependencies come along: all, those that this system lacks, or none. */
  readonly dependencies: 'all' | 'missing' | 'none';
}

/** Runs `work` on the paths of the downloaded .deb files, which are then removed. */
export function withDebs<Result>(
  { packages, architecture = NATIVE, dependencies }: Selection,
  work: (debs: string[]) => Result,
): Result {
  update();
  LOG.add(`unpacking Debian's ${packages.join(', ')} (${architecture}) under ${CACHE}`);
  const downloads = mkdtempSync(join(APT, 'downloads-'));
  mkdirSync(join(downloads, 'partial'));
  const settings = {
    'APT::Architecture': architecture,
    'APT::Architectures': architecture,
    'Dir::Cache::Archives': downloads,
    'Dir::State::Status': dependencies === 'missing' ? '/var/lib/dpkg/status' : '/dev/null',
  };
  const command =
    dependencies === 'none' ? ['download'] : ['install', '--download-only', '--reinstall', '--no-install-recommends'];
  aptGet(settings, [...command, ...packages], downloads);
  try {
    return work(readdirSync(downloads).flatMap((name) => (name.endsWith('.deb') ? join(downloads, name) : [])));
  } finally {
    rmSync(downloads, { recursive: true });
  }
}

export function unpackDebian(selection: Selection, root: string): void {
  withDebs(selection, (debs) => unpackDebs(debs, root));
}

export function unpackDebs(debs: readonly string[], root: string): void {
  mkdirSync(root, { recursive: true });
  for (const deb of debs) run('dpkg-deb', ['-x', deb, root]);
  for (const folder of ['doc', 'man', 'locale', 'info'])
    rmSync(join(root, 'usr/share', folder), { recursive: true, force: true });
}

/** Unpacks packages with what a Debian system knows of them: their records, the lists of their files, and their licences. */
export function unpackWithRecords(selection: Selection, root: string): void {
  const dpkg = join(root, 'var/lib/dpkg');
  mkdirSync(join(dpkg, 'info'), { recursive: true });
  withDebs(selection, (debs) => {
    for (const deb of debs) {
      const record = run('dpkg-deb', ['--field', deb]);
      appendFileSync(join(dpkg, 'status'), `${record}\n`);
      const paths = run('dpkg-deb', ['--vextract', deb, root]).replace(/^\./gm, '');
      writeFileSync(join(dpkg, 'info', `${/^Package: (.*)/m.exec(record)?.[1]}.list`), paths);
    }
  });
  for (const folder of ['man', 'locale', 'info'])
    rmSync(join(root, 'usr/share', folder), { recursive: true, force: true });
}

/** The path of the upstream tarball of a source package. */
export function upstreamTarball(name: string): string {
  const folder = cached(`source-${name}`, name, (draft) => {
    update();
    LOG.add(`downloading Debian's source package ${name}`);
    aptGet({}, ['source', '--download-only', '--tar-only', name], draft);
  });
  const tarball = readdirSync(folder).find((file) => /\.orig\.tar\.\w+$/.test(file));
  if (!tarball) throw new Error(`Debian's source package ${name} has no upstream tarball`);
  return join(folder, tarball);
}
