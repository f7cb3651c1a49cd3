import { execFileSync, type ExecFileSyncOptions } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';

export const CHECKOUT = resolve(__dirname, '../..');
/** Downloads and binaries, which all checkouts share. */
export const CACHE =
  process.env.PKGSMITH_CACHE ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'pkgsmith');
/** This checkout's daemons and their stores. */
export const STATE = join(CACHE, `sandbox-${fingerprint(CHECKOUT)}`);

export const ARCHITECTURES = ['amd64', 'arm64'] as const;
export type Architecture = (typeof ARCHITECTURES)[number];
export const NATIVE: Architecture = process.arch === 'arm64' ? 'arm64' : 'amd64';
export const FOREIGN: Architecture = NATIVE === 'amd64' ? 'arm64' : 'amd64';

export function fingerprint(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 10);
}

/** Stdout is kept for the `export` lines. */
export function say(message: string): void {
  console.error(`sandbox: ${message}`);
}

/** Returns the command's output. Its error output is part of the exception, if it fails. */
export function run(command: string, args: readonly string[], options: ExecFileSyncOptions = {}): string {
  return String(
    execFileSync(command, args, { stdio: ['ignore', 'pipe', 'pipe'], maxBuffer: 2 ** 28, ...options }) ?? '',
  );
}

export function findOnPath(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
  return folders
    .filter((folder) => folder && !folder.startsWith(CACHE))
    .map((folder) => join(folder, name))
    .find(existsSync);
}

/** A folder of the cache that is made once for each `recipe`. An interrupted attempt leaves nothing under its name. */
export function cached(name: string, recipe: string, make: (folder: string) => void): string {
  const folder = join(CACHE, `${name}-${fingerprint(recipe)}`);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}.draft-`);
  try {
    make(draft);
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}
