// The build systems of Node: npm, pnpm and Yarn.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import minVersion from 'semver/ranges/min-version';
import validRange from 'semver/ranges/valid';
import { type Table, tableOf, textIn } from '../../../lib/io/tables';
import { writeFiles } from '../../write';
import type { Contents } from '../contents';
import { manifestOf, NOT_PRODUCT } from '../manifests';
import { type BuildSystem, missingLockNote, uses } from './system';
import { withTemporaryFolder } from '../../temporary-folder';

const LOCK_FILES = { pnpm: ['pnpm-lock.yaml'], yarn: ['yarn.lock'], npm: ['package-lock.json', 'npm-shrinkwrap.json'] };
const LOCK_COMMAND = 'npm install --package-lock-only';
/** The keys of package.json that a release which is built already has no use for. */
const ONLY_FOR_BUILDING = ['devDependencies', 'scripts', 'workspaces', 'packageManager', 'devEngines'];

/** npm 6 did not install peer dependencies, so its lock files may lack them. */
const NO_PEERS = 'legacy-peer-deps=true';

const commandsOf = ({ bin }: Table): string[] =>
  [textIn(bin) ?? Object.values(tableOf(bin))].flat().flatMap((file) => textIn(file) ?? []);

/**
 * Lets this machine's npm make the lock file for a manifest, with the versions of `oldLock` if there is one. It
 * installs no package and runs no script.
 */
function lockFileFor(manifest: Table, oldLock?: string): Promise<string> {
  return withTemporaryFolder((folder) => {
    const files = { 'package.json': JSON.stringify(manifest), ...(oldLock && { 'package-lock.json': oldLock }) };
    writeFiles(Object.entries(files).map(([name, after]) => ({ path: join(folder, name), before: undefined, after })));
    const flags = ['--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error', '--git=false'];
    if (oldLock) flags.push('--lockfile-version=3', `--${NO_PEERS}`);
    const { error, status, stderr } = spawnSync('npm', [...LOCK_COMMAND.split(' ').slice(1), ...flags], {
      cwd: folder,
      encoding: 'utf8',
    });
    if (status !== 0) throw new Error(error?.message ?? stderr.trim().split('\n').slice(0, 2).join(' '));
    return readFileSync(join(folder, 'package-lock.json'), 'utf8');
  });
}

export function node(contents: Contents): BuildSystem {
  const { paths, texts } = contents;
  const manifest = manifestOf(contents, 'package.json');
  const locked = Object.entries(LOCK_FILES).flatMap(([name, files]) =>
    files.some((file) => paths.has(file)) ? name : [],
  );
  const tool = locked.find((name) => textIn(manifest.packageManager)?.startsWith(`${name}@`)) ?? locked[0] ?? 'npm';
  const commands = commandsOf(manifest);
  const isBuilt = commands.length > 0 && commands.every((file) => paths.has(posix.normalize(file)));
  const scripts = tableOf(manifest.scripts);
  const script =
    'build' in scripts || isBuilt
      ? undefined
      : ['compile', 'bundle', 'prepack', 'prepublishOnly'].find((name) => name in scripts);
  const members = [...texts.keys()].filter((path) => path.endsWith('/package.json') && !NOT_PRODUCT.test(path));
  const member =
    commands.length > 0 ? undefined : members.sort().find((path) => commandsOf(manifestOf(contents, path)).length > 0);
  const install =
    tool === 'npm'
      ? { uses: 'npm/install' }
      : { uses: 'node/install', with: member && { package: posix.dirname(member) } };
  const nodeRange = validRange(textIn(tableOf(manifest.engines).node));
  const oldestNode = nodeRange && minVersion(nodeRange);
  const system: BuildSystem = {
    name: tool,
    steps: [{ prefetch: tool }, { uses: `${tool}/build`, with: script && { script } }, install],
    tools: ['npm'],
    oldestCompiler: oldestNode ? ['nodejs', oldestNode.version] : undefined,
    outputs: ['**/node_modules'],
    prebuilt: ['**/node_modules'],
  };
  const oldLock = tool === 'npm' ? texts.get('package-lock.json') : undefined;
  if (locked.length > 0 && !oldLock) return system;

  // An archive from the npm registry has its files under "package", and is built already.
  const isRelease = contents.top === 'package';
  const prepare = [
    ...(isRelease ? [`npm pkg delete ${ONLY_FOR_BUILDING.join(' ')}`] : []),
    'cp /pkg/package-lock.json .',
    ...(oldLock ? [`printf '\\n${NO_PEERS}\\n' >> .npmrc`] : []),
  ];
  const needed = Object.fromEntries(
    Object.entries(manifest).filter(([key]) => !isRelease || !ONLY_FOR_BUILDING.includes(key)),
  );
  return {
    ...system,
    steps: [{ prepare }, ...(isRelease ? [{ prefetch: 'npm' }, ...uses('npm/build', 'npm/install')] : system.steps)],
    notes: [missingLockNote('package-lock.json', LOCK_COMMAND)],
    lock: async () => ({ files: { 'package-lock.json': await lockFileFor(needed, oldLock) }, notes: [] }),
  };
}
