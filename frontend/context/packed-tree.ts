import { posix } from 'node:path';
import { runBusybox } from '../../compiler/helper';
import type { OwnImage } from '../../compiler/options';
import { collecting, TarReader } from '../../lib/io/tar-reader';
import { file } from '../../llb/file';
import { SCRATCH } from '../../llb/state';
import type { Entry, FileTree } from '../../recipes/load/file-tree';
import type { Gateway } from '../../daemon/gateway';
import type { Snapshot } from '../../daemon/snapshot';

/**
 * The number of folders above which recipes are packed. Starting a container costs about as much as reading this many
 * folders with one call each.
 */
const FOLDERS_WORTH_A_CONTAINER = 50;
const KINDS = new Map<string, Entry['kind']>([
  ['0', 'file'],
  ['1', 'file'],
  ['2', 'symlink'],
  ['5', 'directory'],
]);

/**
 * Packs the recipe files of a large tree into a tar archive in one step, so that hundreds of calls to the daemon become
 * one. The step is cached by the files' content, so it runs again only when a file changes. Most edits are to the
 * target, so a folder with the target's name is left out of the archive and read directly.
 */
export async function packRecipeTree(
  gateway: Gateway,
  snapshot: Snapshot,
  own: OwnImage,
  target = '',
): Promise<FileTree> {
  if (!(await isLarge(snapshot))) return snapshot;
  const direct = /^\w[\w.-]*/.exec(target)?.[0];
  const meta = { name: '[internal] pack recipes', group: '[internal] pack recipes' };
  const rest = file(
    SCRATCH,
    [{ copy: snapshot.state, from: '/', to: '/', exclude: direct ? [`**/${direct}/*`] : [] }],
    meta,
  );
  const mounts = [
    { type: 'read' as const, target: '/tree', state: rest },
    { type: 'write' as const, target: '/out', state: SCRATCH },
  ];
  const packed = runBusybox(own, ['tar', '-cf', '/out/tar', '-C', '/tree', '.'], mounts, meta);
  // The snapshot remembers this listing, so asking now overlaps the call with the packing step.
  const isAtRoot = (await snapshot.list('.')).some(({ name, kind }) => name === direct && kind === 'directory');
  const [tar] = await Promise.all([
    gateway.solve(packed.written('/out')).then((ref) => gateway.readFile(ref, 'tar')),
    direct && isAtRoot && snapshot.list(direct),
  ]);
  return new Archive(tar, snapshot, direct);
}

async function isLarge(snapshot: Snapshot): Promise<boolean> {
  let count = 0;
  for (let level = ['.']; level.length > 0;) {
    if ((count += level.length) > FOLDERS_WORTH_A_CONTAINER) return true;
    const below = async (folder: string): Promise<string[]> =>
      (await snapshot.list(folder))
        .filter(({ kind }) => kind === 'directory')
        .map(({ name }) => posix.join(folder, name));
    level = (await Promise.all(level.map(below))).flat();
  }
  return false;
}

/**
 * A tree read from BusyBox's tar, which writes GNU's format. A file that the archive lacks is read from the snapshot.
 */
export class Archive implements FileTree {
  private readonly listings = new Map<string, Entry[]>();
  private readonly contents = new Map<string, Uint8Array>();

  constructor(
    tar: Buffer,
    private readonly snapshot: FileTree,
    leftOut: string | undefined,
  ) {
    const reader = new TarReader(({ path: written, flag, link }) => {
      const path = posix.join(written.toString(), '.').replace(/\/$/, '');
      const [name, kind] = [posix.basename(path), KINDS.get(flag) ?? 'other'];
      if (kind === 'directory' && name !== leftOut) this.listings.set(path, []);
      if (path !== '.') this.listings.get(posix.dirname(path))?.push({ name, kind, link: link.toString() });
      return flag === '0' ? collecting((content) => this.contents.set(path, content)) : undefined;
    });
    reader.write(tar);
  }

  async list(directory: string): Promise<readonly Entry[]> {
    return this.listings.get(directory) ?? this.snapshot.list(directory);
  }

  async read(path: string): Promise<Uint8Array> {
    return this.contents.get(path) ?? this.snapshot.read(path);
  }

  readLinked(path: string): Promise<Uint8Array | undefined> {
    return this.snapshot.readLinked(path);
  }
}
