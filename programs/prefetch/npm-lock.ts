// Reads package-lock.json, and checks it against the manifests.
import { posix } from 'node:path';
import satisfies from 'semver/functions/satisfies';
import validRange from 'semver/ranges/valid';
import { textIn, type Table, tableOf } from '../../lib/io/tables';
import {
  checkCount,
  LockFault,
  parseJson,
  type ProjectFiles,
  requiredText,
  type SelectSettings,
  type ToolInput,
  textOf,
} from './language';
import {
  allows,
  type Checkout,
  commitIn,
  downloadsOf,
  isPackageId,
  type NpmLock,
  processorsOf,
  strongestHash,
  type Tarball,
} from './npm-downloads';

const RENEW = 'npm install --package-lock-only';
const ADVICE = `renew it with \`${RENEW}\`, and bring it in with a patch`;
const isInstalledCopy = (key: string): boolean => /(^|\/)node_modules\//.test(key);

/**
 * Resolves an import of `name` from the package at `from`, as Node.js does, and returns the key of the resulting lock
 * file entry.
 */
function lookUp(entries: ReadonlyMap<string, Table>, from: string, name: string): string | undefined {
  for (let folder = from; ; folder = folder.slice(0, Math.max(0, folder.lastIndexOf('/')))) {
    const key = `${folder && `${folder}/`}node_modules/${name}`;
    if (entries.has(key)) return entries.get(key)?.link ? textIn(entries.get(key)?.resolved) : key;
    if (!folder) return undefined;
  }
}

function reachableIn(entries: ReadonlyMap<string, Table>): Set<string> {
  const reached = new Set([...entries.keys()].filter((key) => !isInstalledCopy(key)));
  // Keys are added to the set during the loop, which then visits them too.
  for (const key of reached) {
    const lists = [
      'dependencies',
      'optionalDependencies',
      'peerDependencies',
      ...(isInstalledCopy(key) ? [] : ['devDependencies']),
    ];
    for (const name of lists.flatMap((list) => Object.keys(tableOf(entries.get(key)?.[list]))))
      reached.add(lookUp(entries, key, name) ?? key);
  }
  return reached;
}

function checkFit(entries: ReadonlyMap<string, Table>, key: string, manifest: Table, path: string): void {
  const isOverridden = (name: string): boolean => name in tableOf(manifest.overrides);
  // The lock file does not list the development dependencies of a folder that is only a linked dependency.
  const hasDevelopment = key === '' || entries.get(key)?.devDependencies !== undefined;
  for (const [name, written] of Object.entries({
    ...tableOf(manifest.dependencies),
    ...tableOf(hasDevelopment && manifest.devDependencies),
  })) {
    const found = lookUp(entries, key, name);
    const [range, version] = [textIn(written) ?? '', textIn(entries.get(found ?? '')?.version)];
    if (found === undefined && name in tableOf(manifest.optionalDependencies)) continue;
    const isAsLocked = ['dependencies', 'devDependencies'].some(
      (list) => tableOf(entries.get(key)?.[list])[name] === written,
    );
    if (
      found !== undefined &&
      (isAsLocked || isOverridden(name) || (version && validRange(range) && satisfies(version, range)))
    )
      continue;
    throw new LockFault(
      `${path} asks for ${name}@${range}, and the lock file has ${found === undefined ? 'no such package' : version}; ${ADVICE}`,
    );
  }
}

export function selectNpm(files: ProjectFiles, { architectures }: SelectSettings): ToolInput<NpmLock> {
  const { directory } = files;
  const lockName = files.paths.includes(`${directory}/npm-shrinkwrap.json`)
    ? 'npm-shrinkwrap.json'
    : 'package-lock.json';
  const lockPath = `${directory}/${lockName}`;
  const all = new Map(
    Object.entries(tableOf(parseJson(requiredText(files, lockName, RENEW), lockPath).packages)).map(([key, entry]) => [
      key,
      tableOf(entry),
    ]),
  );
  if (!all.has('')) throw new LockFault(`${lockPath} is from npm 6 or older; ${ADVICE}`);
  checkCount(all.size, lockPath);
  requiredText(files, 'package.json', 'npm init');
  const manifests = [...all.keys()]
    .filter((key) => !isInstalledCopy(key))
    .map((key) => [key, posix.resolve(directory, key, 'package.json')] as const);
  for (const [key, path] of manifests) checkFit(all, key, parseJson(textOf(files, path) ?? '{}', path), path);

  const processors = processorsOf(architectures);
  const entries = new Map(
    [...all].filter(([, { optional, os, cpu }]) => !optional || (allows(os, ['linux']) && allows(cpu, processors))),
  );
  const installed = reachableIn(entries);
  const [tarballs, checkouts] = [new Map<string, Tarball>(), new Map<string, Checkout>()];
  for (const [key, entry] of entries) {
    const [resolved, version = '0.0.0'] = [entry.resolved, entry.version].map(textIn);
    if (!isInstalledCopy(key) || entry.link || resolved?.startsWith('file:') || (entry.inBundle && !entry.integrity))
      continue;
    const name = textIn(entry.name) ?? key.replace(/^.*node_modules\//s, '');
    const { url, commit } = commitIn(resolved ?? '');
    const hash = strongestHash(textIn(entry.integrity) ?? '');
    if (!isPackageId(name, version))
      throw new LockFault(`${lockPath}: the entry ${JSON.stringify(key.slice(0, 200))} is damaged; ${ADVICE}`);
    if (url) checkouts.set(`${url} ${commit}`, { name, version, url, commit });
    else if (!hash) {
      // npm leaves a lock entry unchanged if it satisfies package.json, so the entry must be made anew to get a
      // checksum.
      const advice = `delete the entry ${JSON.stringify(key)} and the folder node_modules, run \`${RENEW}\`, and bring the result in with a patch`;
      throw new LockFault(`${lockPath}: ${name} ${version} has no "integrity"; ${advice}`);
    } else {
      const id = `${name} ${version} ${hash.hash}`;
      const twin = tarballs.get(id);
      tarballs.set(id, {
        name,
        version,
        resolved: resolved ?? twin?.resolved,
        isAlsoUnresolved: twin?.isAlsoUnresolved ?? ((twin && !twin.resolved !== !resolved) || undefined),
        ...hash,
        license: textIn(entry.license),
        isInstalled: installed.has(key) || twin?.isInstalled === true,
      });
    }
  }
  const lock = { tarballs: [...tarballs.values()], checkouts: [...checkouts.values()] };
  return downloadsOf(files, lock, [lockPath, ...manifests.map(([, path]) => path)]);
}
