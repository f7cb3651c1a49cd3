// Writes a user's files. Every command must write through this module, so ESLint forbids the writing functions of
// node:fs in the rest of cli/.
import {
  closeSync,
  fchmodSync,
  fchownSync,
  fsyncSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { InputError, refuse } from '../lib/diagnostics/diagnostics';
import { Place } from '../lib/diagnostics/place';

const DRAFT_SUFFIX = '.pkgsmith-draft';
const LONGEST_WAIT_MS = 5000;
const PAUSE_MS = 20;
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export interface FileChange {
  readonly path: string;
  /**
   * The content that the command read and based its edit on. It is undefined for a new file, which must not exist yet.
   * A file that is too large to hold in memory is given by its status, and its new content in pieces.
   */
  readonly before: Uint8Array | Stats | undefined;
  readonly after: Uint8Array | string | (() => Iterable<Uint8Array>);
  /** The mode of a new file, before the umask. A file that exists keeps its mode. */
  readonly mode?: number;
}

const shown = (path: string): string => relative('.', path);

/** Another program has changed a file since the command read it. */
export class ChangedMeanwhile extends InputError {
  constructor(readonly path: string) {
    const message = 'this file has changed while the command ran, so nothing was written; run the command again';
    super([{ code: 'CannotUpdate', message, at: Place.ofPath(shown(path)) }]);
  }
}

/** Whether a file has this content. Undefined content stands for a missing file. */
export function hasContent(path: string, content: Uint8Array | undefined): boolean {
  const exists = statSync(path, { throwIfNoEntry: false }) !== undefined;
  return exists && content ? readFileSync(path).equals(content) : !exists && !content;
}

const isStatus = (before: FileChange['before']): before is Stats => before !== undefined && 'ino' in before;

function isUnchanged(path: string, before: FileChange['before']): boolean {
  if (!isStatus(before)) return hasContent(path, before);
  const now = statSync(path, { throwIfNoEntry: false });
  return now?.ino === before.ino && now.size === before.size && now.mtimeMs === before.mtimeMs;
}

/** Whether a file, a folder or a symbolic link has this path, even a link that leads nowhere. */
export const isTaken = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** Resolves a path's symbolic links. The final file need not exist, but its folder must. */
function linkTarget(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })) return realpathSync.native(path);
  const folder = realpathSync.native(dirname(path));
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? linkTarget(resolve(folder, readlinkSync(path))) : join(folder, basename(path));
}

/**
 * Creates and opens a draft file. If another command's draft has the same name, it first waits for that draft to go
 * away.
 */
function openDraft(draft: string, mode: number): number {
  for (let waited = 0; ; waited += PAUSE_MS) {
    try {
      return openSync(draft, 'wx', mode);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      if (waited >= LONGEST_WAIT_MS)
        throw new Error(`another command is writing it; if none runs, remove ${shown(draft)}`, { cause: error });
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS);
    }
  }
}

/**
 * Copies a file's owner, group and mode to an open file, as far as permitted. Only root may change the owner, and other
 * users may choose only among their own groups.
 */
function copyPermissions({ uid, gid, mode }: Stats, descriptor: number): void {
  try {
    fchownSync(descriptor, process.getuid?.() === 0 ? uid : -1, gid);
  } catch (error) {
    if (!['EPERM', 'EINVAL', 'ENOTSUP'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
  fchmodSync(descriptor, mode & 0o7777);
}

/**
 * The new content of a file, in a hidden file beside it. A file's draft always has the same name, so the draft is also
 * the lock that keeps two commands from replacing the file at once.
 */
class Draft {
  private readonly path: string;
  private isOwned = false;
  /** A second name of the replaced file, if its content is not in memory. */
  private backup?: string;

  constructor(readonly target: string) {
    this.path = join(dirname(target), `.${basename(target)}${DRAFT_SUFFIX}`);
  }

  write(content: FileChange['after'], mode = 0o666): void {
    const old = statSync(this.target, { throwIfNoEntry: false });
    const descriptor = openDraft(this.path, old ? 0o600 : mode);
    this.isOwned = true;
    try {
      for (const piece of typeof content === 'function' ? content() : [content]) writeFileSync(descriptor, piece);
      if (old) copyPermissions(old, descriptor);
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }

  /** Keeps the target's content for `restore`. A file system without hard links cannot, and the file is then not restored. */
  backUp(): void {
    const backup = `${this.path}-backup`;
    if (succeeds(() => linkSync(this.target, backup))) this.backup = backup;
  }

  restore(before: FileChange['before']): void {
    if (!before) return rmSync(this.target);
    if (isStatus(before)) return renameSync(this.backup ?? '', this.target);
    this.write(before);
    this.replaceTarget();
  }

  replaceTarget(): void {
    renameSync(this.path, this.target);
    this.isOwned = false;
  }

  discard(): void {
    if (this.isOwned) rmSync(this.path, { force: true });
    if (this.backup) rmSync(this.backup, { force: true });
    this.isOwned = false;
  }
}

/** Makes a folder with its missing parents, and lists the new folders with the outermost first. */
function makeFolders(folder: string, made: string[]): void {
  if (statSync(folder, { throwIfNoEntry: false })) return;
  makeFolders(dirname(folder), made);
  mkdirSync(folder, { recursive: true });
  made.push(folder);
}

function succeeds(work: () => void): boolean {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}

/**
 * Writes all of the files, in their order, or none. Every file is written as a draft before any is replaced, so a full disk truncates no
 * file. A replaced file keeps its mode, its owner and the symbolic links to it. It throws `ChangedMeanwhile` if a file
 * has changed since the command read it.
 */
export function writeFiles(changes: readonly FileChange[]): void {
  const folders: string[] = [];
  const pending: { change: FileChange; draft: Draft }[] = [];
  const replaced: typeof pending = [];
  const targets = new Set<string>();
  let current = '';
  // A listener keeps a signal from ending the process between two files.
  const ignore = (): void => undefined;
  for (const signal of STOP_SIGNALS) process.on(signal, ignore);
  try {
    for (const change of changes) {
      current = resolve(change.path);
      makeFolders(dirname(current), folders);
      const draft = new Draft(linkTarget(current));
      if (targets.has(draft.target)) throw new Error('the command would write it twice, under two names');
      targets.add(draft.target);
      pending.push({ change, draft });
    }
    // All commands take their locks in one order, so that two never wait for each other.
    for (const { change, draft } of pending.toSorted((a, b) => (a.draft.target < b.draft.target ? -1 : 1))) {
      current = change.path;
      draft.write(change.after, change.mode);
    }
    for (const { change, draft } of pending)
      if (!isUnchanged(draft.target, change.before)) throw new ChangedMeanwhile(change.path);
    for (const one of pending) {
      current = one.change.path;
      if (isStatus(one.change.before)) one.draft.backUp();
      one.draft.replaceTarget();
      replaced.push(one);
    }
  } catch (error) {
    for (const { draft } of pending.slice(replaced.length)) draft.discard();
    const kept = replaced.filter(({ change, draft }) => !succeeds(() => draft.restore(change.before)));
    for (const { draft } of replaced) draft.discard();
    for (const folder of folders.reverse()) succeeds(() => rmdirSync(folder));
    if (error instanceof InputError) throw error;
    const written = kept.length > 0 ? `only ${kept.map(({ change }) => shown(change.path)).join(', ')}` : 'nothing';
    const message = `cannot write this file: ${(error as Error).message}; ${written} was written`;
    refuse('CannotUpdate', message, Place.ofPath(shown(current)));
  } finally {
    for (const { draft } of replaced) draft.discard();
    for (const signal of STOP_SIGNALS) process.off(signal, ignore);
  }
}
