import * as fs from 'node:fs';
import { posix } from 'node:path';
import type { RootPaths } from '../../lib/apk/install/root-paths';
import { resolvePath } from '../../lib/io/resolve-path';

/** Reads and writes files in a root, following its symlinks as a program inside it would. */
export class RootFiles {
  /** The files and links that were made, by their paths on disk. */
  readonly written: string[] = [];

  constructor(
    readonly root: string,
    private readonly paths: RootPaths,
  ) {}

  /** The path on disk of the file at this path in the root, if there is one. */
  find(path: string): string | undefined {
    return resolvePath([{ path: this.root }], path)?.full;
  }

  /** Reads a file. A missing file gives empty text. */
  read(path: string): string {
    const found = this.find(path);
    return found && fs.statSync(found).isFile() ? fs.readFileSync(found, 'utf8') : '';
  }

  list(folder: string): string[] {
    const found = this.find(folder);
    return found && fs.statSync(found).isDirectory() ? fs.readdirSync(found).sort() : [];
  }

  /** Creates the folder if it is missing, and returns its path on disk. */
  folder(path: string): string {
    return this.paths.onDisk(this.paths.folder(Buffer.from(path).toString('latin1'))).toString();
  }

  /** The place on disk for a new file. Its folder is created. */
  place(path: string): string {
    return posix.join(this.folder(posix.dirname(path)), posix.basename(path));
  }

  write(path: string, content: string | Buffer): void {
    const found = this.find(path);
    const target = found ?? this.place(path);
    // A path that exists and cannot be found is a dangling symlink. It may point anywhere, so it is removed.
    if (!found) fs.rmSync(target, { force: true });
    fs.writeFileSync(target, content);
    this.written.push(target);
  }

  /** Adds lines to a file, which is created if it is missing. */
  append(path: string, lines: readonly string[]): void {
    this.write(path, this.read(path).replace(/(?<=[^\n])$/, '\n') + lines.map((line) => `${line}\n`).join(''));
  }

  /** Makes a symlink, unless a file of that name exists. */
  link(target: string, path: string): void {
    const place = this.place(path);
    if (fs.lstatSync(place, { throwIfNoEntry: false })) return;
    fs.symlinkSync(target, place);
    this.written.push(place);
  }
}
