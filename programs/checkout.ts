// Stores and restores git checkouts. A stored checkout is a tar file with a git pack for each repository, and a list of
// their refs. git hashes each object when it reads a pack, so a restore either gives exactly the files of the commit or
// fails.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readJson, toJson, withFile } from '../lib/io/files';
import type { CheckoutSpecs } from '../recipes/format/stored-checkout';

const LIST = 'repositories.json';

/** One repository of a stored checkout. Its objects are in the pack that is named after its position. */
interface StoredRepository {
  readonly path: string;
  /** The repository's refs, each as `HASH NAME`. */
  readonly refs: readonly string[];
  /** The commits whose parents were not fetched. */
  readonly shallow: string;
}

function git(
  folder: string,
  args: readonly string[],
  input: string | number = '',
  output: number | 'pipe' = 'pipe',
): string {
  const options = typeof input === 'string' ? { input } : {};
  const stdin = typeof input === 'string' ? 'pipe' : input;
  return String(
    execFileSync('git', ['-C', folder, ...args], {
      ...options,
      stdio: [stdin, output, 'inherit'],
      maxBuffer: 2 ** 31 - 1,
    }) ?? '',
  );
}

function submodulesOf(folder: string): { path: string; commit: string }[] {
  const links = git(folder, ['ls-tree', '-rz', 'HEAD']).matchAll(/(?<=^|\0)160000 commit (\w+)\t([^\0]+)/g);
  return Array.from(links, ([, commit = '', path = '']) => ({ path, commit }));
}

function pack({ checkout, name }: CheckoutSpecs['pack'], out: string): void {
  const parts = mkdtempSync(join(tmpdir(), 'checkout-'));
  const paths = ['.'];
  const list: StoredRepository[] = [];
  // Submodules are added during the loop, which then visits them too.
  for (const path of paths) {
    const folder = join(checkout, path);
    const objects = git(folder, ['cat-file', '--batch-all-objects', '--batch-check=%(objectname)']);
    withFile(`${parts}/${list.length}.pack`, 'w', (file) =>
      git(folder, ['pack-objects', '--quiet', '--threads=1', '--stdout'], objects, file),
    );
    const shallow = join(git(folder, ['rev-parse', '--absolute-git-dir']).trim(), 'shallow');
    const refs = git(folder, ['for-each-ref', '--format=%(objectname) %(refname)']).split('\n').filter(Boolean);
    list.push({ path, refs, shallow: existsSync(shallow) ? readFileSync(shallow, 'utf8') : '' });
    paths.push(
      ...submodulesOf(folder)
        .map((inner) => join(path, inner.path))
        .filter((inner) => existsSync(join(checkout, inner, '.git'))),
    );
  }
  writeFileSync(`${parts}/${LIST}`, toJson(list));
  execFileSync('tar', ['-cf', `${out}/${name}`, '--sort=name', '--mtime=@0', '--numeric-owner', '-C', parts, '.']);
}

function restore({ archive, commit, ref, hasSubmodules, origin }: CheckoutSpecs['restore'], out: string): void {
  const parts = mkdtempSync(join(tmpdir(), 'checkout-'));
  execFileSync('tar', ['-xf', archive, '-C', parts], { stdio: 'inherit' });
  const list = readJson<StoredRepository[]>(`${parts}/${LIST}`);
  const pending = [{ path: '.', commit }];
  for (const { path, commit: hash } of pending) {
    const position = list.findIndex((stored) => stored.path === path);
    const { refs, shallow } = list[position] ?? {};
    if (!refs) throw new Error(`it lacks the repository of ${path}`);
    const folder = join(out, path);
    mkdirSync(folder, { recursive: true });
    git(folder, [
      'init',
      '--quiet',
      '--template=',
      '--initial-branch=main',
      `--object-format=${hash.length === 64 ? 'sha256' : 'sha1'}`,
    ]);
    if (shallow) writeFileSync(`${folder}/.git/shallow`, shallow);
    withFile(`${parts}/${position}.pack`, 'r', (file) => git(folder, ['index-pack', '--stdin'], file));
    // The stored list of refs is not verified, so only refs that merely name an object are restored. A ref under
    // refs/replace would substitute one object for another.
    const named = refs.flatMap(
      (line) =>
        /^([\da-f]+) (refs\/(?:heads|tags|remotes|cherry-picks)\/\S+)$/.exec(line)?.slice(1).reverse().join(' ') ?? [],
    );
    git(folder, ['update-ref', '--stdin'], named.map((line) => `update ${line}\n`).join(''));
    git(folder, ['checkout', '--quiet', '--force', '--detach', `${hash}^{commit}`]);
    if (hasSubmodules)
      pending.push(...submodulesOf(folder).map((inner) => ({ ...inner, path: join(path, inner.path) })));
  }
  const head = git(out, ['rev-parse', 'HEAD']);
  if (ref.startsWith('refs/tags/') && git(out, ['rev-parse', `${ref}^{commit}`]) !== head)
    throw new Error(`its ${ref} is at another commit`);
  if (ref.startsWith('refs/heads/')) git(out, ['update-ref', ref, 'HEAD']);
  if (origin) git(out, ['remote', 'add', '--', 'origin', origin]);
  else for (const { path } of pending) rmSync(join(out, path, '.git'), { recursive: true });
}

export function runCheckoutStep(name: string, specPath: string, out: string): void {
  ({ pack, restore })[name as keyof CheckoutSpecs](readJson<never>(specPath), out);
}
