// The interface of a tool's lock reader, and the files that a reader sees.
import { mkdirSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import { parse } from 'smol-toml';
import { parseAllDocuments } from 'yaml';
import { type Table, tableOf } from '../../lib/io/tables';
import type { Component } from '../../lib/spdx/document';
import type { PrefetchSpecs } from '../../recipes/format/prefetch';
import { detectUtf16, inByteOrder } from '../../recipes/load/encoding';

const LARGEST_FILE = 64 * 1024 * 1024;
export const MOST_DEPENDENCIES = 100_000;

/** A fault in a lock file or a manifest. Its message says what to do. */
export class LockFault extends Error {}

/** The project files that a `prefetch` may read, by their paths in the build. */
export interface ProjectFiles {
  /** The folder of the lock file. */
  readonly directory: string;
  readonly paths: readonly string[];
  read(path: string): Buffer | undefined;
}

export interface ToolInput<Lock> {
  /** The paths of the files that the tool gets. */
  readonly paths: readonly string[];
  /**
   * Generated files that the tool also gets, with their text. An absolute path is a path in the build, and a relative
   * path is in the step's output.
   */
  readonly extra?: ReadonlyMap<string, string>;
  /**
   * The list of downloads, as lines for the tool's download script to read. It is undefined if nothing is to be
   * downloaded.
   */
  readonly wanted?: readonly string[];
  /** Given a key of the recipe's `replace`, returns the version of that dependency in the project's own lock file. */
  readonly lockedVersionOf?: (name: string) => string | undefined;
  readonly lock: Lock;
}

/** One `prefetch` after its downloads. */
export interface Fetched<Lock> {
  readonly lock: Lock;
  readonly folder: string;
}

/** The settings of the recipe and of the build that a reader may follow. */
export type SelectSettings = Omit<PrefetchSpecs['select'], 'tool' | 'files' | 'base' | 'directory'>;

export interface Language<Lock> {
  /** Reads the lock file, and throws a LockFault if it cannot be used. */
  select(files: ProjectFiles, settings: SelectSettings): ToolInput<Lock>;
  /**
   * Verifies the downloads, and writes the folder that later steps use. The folder's content is part of their cache
   * keys, so it must depend only on the lock files, and stay the same in every release of pkgsmith.
   */
  arrange(parts: readonly Fetched<Lock>[], out: string): void | Promise<void>;
  components(part: Fetched<Lock>): Component[];
}

export function textOf(files: ProjectFiles, path: string): string | undefined {
  const bytes = files.read(path);
  if (bytes && bytes.length > LARGEST_FILE) throw new LockFault(`${path} is over the limit of ${LARGEST_FILE} bytes`);
  const utf16 = bytes && bytes.length % 2 === 0 ? detectUtf16(bytes) : undefined;
  return (bytes && utf16 ? inByteOrder(bytes, utf16).toString('utf16le') : bytes?.toString())
    ?.replace(/^\ufeff/, '')
    .replace(/\r\n/g, '\n');
}

export function requiredText(files: ProjectFiles, name: string, howToMake: string): string {
  const path = posix.resolve(files.directory, name);
  const text = textOf(files, path);
  if (text !== undefined) return text;
  const others = files.paths.filter((other) => posix.basename(other) === posix.basename(name)).slice(0, 3);
  const advice =
    others.length > 0
      ? `"path" can name the folder of ${others.join(' or ')}`
      : `make it with \`${howToMake}\`, and bring it in with a patch or from /pkg`;
  throw new LockFault(`there is no ${path}; ${advice}`);
}

export function checkCount(count: number, path: string): void {
  if (count > MOST_DEPENDENCIES) throw new LockFault(`${path} is over the limit of ${MOST_DEPENDENCIES} dependencies`);
}

/** Refuses `replace` for a project that keeps its dependencies among its own files. */
export function refuseVendored({ replace }: SelectSettings, what: string): void {
  if (replace) throw new LockFault(`"replace" cannot change vendored dependencies; remove ${what} in an earlier step`);
}

export function parseToml(text: string, path: string): Table {
  try {
    return parse(text);
  } catch (error) {
    const { line = 1, message } = error as Error & { line?: number };
    throw new LockFault(`${path}:${line}: ${message.split('\n')[0]}`);
  }
}

export function parseJson(text: string, path: string): Table {
  try {
    return tableOf(JSON.parse(text));
  } catch (error) {
    throw new LockFault(`${path} is not JSON: ${(error as Error).message}`);
  }
}

/** Parses the last document of a YAML file, with every scalar as text. */
export function parseYamlTable(text: string, path: string): Table {
  try {
    const document = parseAllDocuments(text, { schema: 'failsafe', uniqueKeys: false, logLevel: 'silent' }).at(-1);
    if (document?.errors[0]) throw document.errors[0];
    return tableOf(document?.toJS());
  } catch (error) {
    throw new LockFault(`${path} is not YAML: ${(error as Error).message.split('\n')[0]}`);
  }
}

/** Makes the folders above a path, and returns the path. */
export function withFolder(path: string): string {
  mkdirSync(dirname(path), { recursive: true });
  return path;
}
