// The build steps that pkgsmith runs before and after a tool downloads its dependencies for `prefetch`.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import parseVersion from 'semver/functions/parse';
import { type PackagingWarning, WARNINGS_FILE } from '../../packaging/contract/specs';
import { readJson, walk } from '../../lib/io/files';
import { type Component, SpdxDocument } from '../../lib/spdx/document';
import { type FetchedFolders, type PrefetchSpecs, SELECTED, type ToolName } from '../../recipes/format/prefetch';
import { cargo } from './cargo';
import { go } from './go';
import { type Fetched, type Language, LockFault, type ToolInput, withFolder } from './language';
import { npm } from './npm';
import { pip } from './pip';
import { pnpm } from './pnpm';
import { poetry } from './poetry';
import { uv } from './uv';
import { yarn } from './yarn';

const LANGUAGES: Readonly<Record<ToolName, Language<unknown>>> = { go, cargo, npm, pnpm, yarn, pip, uv, poetry };

interface SelectedLock {
  readonly tool: ToolName;
  /** The name of the downloads in a source store: a hash of the selected files and of the platforms. */
  readonly storedName: string;
  /** The reader's data. The step that only renews a lock file has none. */
  readonly lock?: unknown;
}

const lockIn = (selected: string): SelectedLock => readJson(join(selected, SELECTED.lock));
const partOf = ({ selected, fetched }: FetchedFolders): Fetched<unknown> => ({
  lock: lockIn(selected).lock,
  folder: fetched,
});

/**
 * Warns if `replace` names an older version of a dependency than the project has locked. That happens when the project
 * raises the dependency after the recipe was written.
 */
function loweredVersions(
  { tool, replace = [] }: PrefetchSpecs['select'],
  { lockedVersionOf }: ToolInput<unknown>,
): PackagingWarning[] {
  return replace.flatMap(([name, version], place) => {
    const [locked, wanted] = [lockedVersionOf?.(name), version].map((one) => parseVersion(one));
    if (!locked || !wanted || wanted.compare(locked) >= 0) return [];
    const message = `prefetch ${tool}: "replace" lowers ${name} from ${locked.raw} to ${version}; remove the entry if the project has the fix already`;
    return { message, place };
  });
}

function select(spec: PrefetchSpecs['select'], out: string): void {
  const { tool, base, directory, architectures } = spec;
  const entries = new Map(walk(spec.files).map((entry) => [posix.join(base, entry.path), entry]));
  const read = (path: string, links = 0): Buffer | undefined => {
    const { stat, full = '' } = entries.get(path) ?? {};
    if (stat?.isSymbolicLink() && links < 8)
      return read(posix.resolve(posix.dirname(path), readlinkSync(full)), links + 1);
    return stat?.isFile() ? readFileSync(full) : undefined;
  };
  const inProject = (path: string): string => withFolder(join(out, SELECTED.project, posix.relative(base, path)));
  try {
    const paths = [...entries].flatMap(([path, { stat }]) => (stat.isDirectory() ? [] : path));
    const selection = LANGUAGES[tool].select({ directory, paths, read }, spec);
    // A setting that is not used adds nothing to the hash, so that the names in older stores stay valid.
    const settings = [spec.extras, spec.groups, spec.replace].some(Boolean)
      ? [spec.extras, spec.groups, spec.replace]
      : [];
    const hash = createHash('sha256').update(
      JSON.stringify([posix.relative(base, directory), spec.file, architectures, ...settings]),
    );
    for (const path of [...new Set(selection.paths)].sort()) {
      const bytes = read(path);
      if (!bytes) continue;
      writeFileSync(inProject(path), bytes);
      hash.update(`${posix.relative(base, path)}\0${bytes.length}\0`).update(bytes);
    }
    for (const [path, text] of selection.extra ?? []) {
      if (!posix.isAbsolute(path)) writeFileSync(withFolder(join(out, path)), text);
      else if (path.startsWith(posix.join(base, '/')) && !existsSync(inProject(path)))
        writeFileSync(inProject(path), text);
    }
    inProject(posix.join(directory, 'file'));
    const wanted = spec.replace?.map((pair) => pair.join(' ')) ?? selection.wanted;
    if (spec.replace) writeFileSync(join(out, WARNINGS_FILE), JSON.stringify(loweredVersions(spec, selection)));
    if (wanted) writeFileSync(join(out, SELECTED.wanted), wanted.map((line) => `${line}\n`).join(''));
    const lock: SelectedLock = {
      tool,
      storedName: `${hash.digest('hex')}.tar`,
      lock: spec.replace ? undefined : selection.lock,
    };
    writeFileSync(join(out, SELECTED.lock), JSON.stringify(lock));
  } catch (error) {
    // The error goes into a file and this step succeeds, so that the frontend can still read it. The tool's step then
    // fails with this text.
    if (!(error instanceof LockFault)) throw error;
    writeFileSync(join(out, SELECTED.fault), `${error.message}\n`);
  }
}

function restore({ selected, store: folder }: PrefetchSpecs['restore'], out: string): void {
  const archive = existsSync(join(selected, SELECTED.lock)) && join(folder, lockIn(selected).storedName);
  if (!archive || !existsSync(archive)) return console.error('the store has no downloads for this lock file');
  mkdirSync(join(out, 'found'));
  execFileSync('tar', ['-xf', archive, '--no-same-owner', '-C', join(out, 'found')], { stdio: 'inherit' });
}

function store({ selected, fetched }: PrefetchSpecs['store'], out: string): void {
  const flags = ['--sort=name', '--mtime=@0', '--owner=0', '--group=0', '--numeric-owner'];
  execFileSync('tar', ['-cf', join(out, lockIn(selected).storedName), ...flags, '-C', fetched, '.'], {
    stdio: 'inherit',
  });
}

/** The dependencies that one `prefetch` has downloaded. */
export const componentsOfPrefetch = (part: FetchedFolders): Component[] =>
  lockIn(part.selected).lock ? LANGUAGES[lockIn(part.selected).tool].components(partOf(part)) : [];

function sbom({ document: path, parts }: PrefetchSpecs['sbom'], out: string): void {
  const { document, name, created } = SpdxDocument.from(readFileSync(path, 'utf8'));
  for (const part of parts)
    for (const component of componentsOfPrefetch(part))
      document.relate(part.owner, 'DEPENDS_ON', document.add({ ...component, purpose: 'LIBRARY' }));
  writeFileSync(join(out, basename(path)), document.toJson(name, [], created));
}

const STEPS: { [Name in keyof PrefetchSpecs]: (spec: PrefetchSpecs[Name], out: string) => void | Promise<void> } = {
  select,
  restore,
  store,
  sbom,
  arrange: ({ tool, parts }, out) => LANGUAGES[tool].arrange(parts.map(partOf), out),
};

export async function runPrefetchStep(name: string, specPath: string, out: string): Promise<void> {
  await STEPS[name as keyof PrefetchSpecs](readJson<never>(specPath), out);
}
