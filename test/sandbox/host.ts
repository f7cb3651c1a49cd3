import { spawn, type SpawnOptions, spawnSync, type SpawnSyncOptions } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, mkdtempSync, openSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, delimiter, join, resolve } from 'node:path';
import { Log } from './log';

export const CHECKOUT = resolve(__dirname, '../..');
/** Downloads and binaries, which all checkouts share. */
export const CACHE =
  process.env.PKGSMITH_CACHE ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'pkgsmith');
/** This checkout's daemons and their stores. */
export const STATE = join(CACHE, `sandbox-${fingerprint(CHECKOUT)}`);
export const LOG = new Log(join(STATE, 'setup.log'));

export const ARCHITECTURES = ['amd64', 'arm64'] as const;
export type Architecture = (typeof ARCHITECTURES)[number];
export const NATIVE: Architecture = process.arch === 'arm64' ? 'arm64' : 'amd64';
export const FOREIGN: Architecture = NATIVE === 'amd64' ? 'arm64' : 'amd64';
/** The names that `uname -m`, APK and QEMU have for the architectures. */
export const MACHINES = { amd64: 'x86_64', arm64: 'aarch64' } as const;

export function fingerprint(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 10);
}

/** Returns the command's output. Its error output goes to the log. */
export function run(command: string, args: readonly string[], options: SpawnSyncOptions = {}): string {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    stdio: ['ignore', 'pipe', 'pipe'],
    maxBuffer: 2 ** 28,
    env: { NODE_EXTRA_CA_CERTS: process.env.SANDBOX_EXTRA_CA_CERTS, ...process.env },
    ...options,
  });
  const output = error?.message ?? `${status === 0 ? '' : String(stdout)}${String(stderr)}`;
  if (output || status !== 0) LOG.add(`$ ${[command, ...args].join(' ')}\n${output}`);
  if (status !== 0) throw LOG.failure(basename(command), output);
  return String(stdout);
}

/** All that the command prints goes to the log as it comes. */
export async function runInBackground(
  command: string,
  args: readonly string[],
  options: SpawnOptions = {},
): Promise<void> {
  LOG.add(`$ ${[command, ...args].join(' ')}`);
  const log = openSync(LOG.path, 'a');
  const child = spawn(command, args, { stdio: ['ignore', log, log], ...options });
  closeSync(log);
  const stop = (): boolean => child.kill();
  process.on('exit', stop);
  const [status] = (await once(child, 'exit').finally(() => process.off('exit', stop))) as [number | null];
  if (status !== 0) throw LOG.failure(basename(command));
}

export function findOnPath(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
  return folders
    .filter((folder) => folder && !folder.startsWith(CACHE))
    .map((folder) => join(folder, name))
    .find(existsSync);
}

export function cacheFolder(name: string, recipe: string): string {
  return join(CACHE, `${name}-${fingerprint(recipe)}`);
}

/** A folder is filled under another name, so that an interrupted attempt leaves nothing under its own. */
export function startDraft(folder: string): { path: string; keep: () => void; remove: () => void } {
  mkdirSync(CACHE, { recursive: true });
  const path = mkdtempSync(`${folder}.draft-`);
  return {
    path,
    keep: () => (existsSync(folder) ? undefined : renameSync(path, folder)),
    remove: () => rmSync(path, { recursive: true, force: true }),
  };
}

/** A folder of the cache that is made once for each `recipe`. */
export function cached(name: string, recipe: string, make: (folder: string) => void): string {
  const folder = cacheFolder(name, recipe);
  if (existsSync(folder)) return folder;
  const draft = startDraft(folder);
  try {
    make(draft.path);
    draft.keep();
  } finally {
    draft.remove();
  }
  return folder;
}
