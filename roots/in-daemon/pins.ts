// An APK index does not give a package's SHA-256, and without one BuildKit asks the server again in every build. So the
// hash of each verified download is remembered in a cache mount.
import type { RepositoryFile } from '../../recipes/plan/published';
import { hashesOfApks, pinKeyOf } from '../apk/repositories';
import { isAddress } from '../locations';
import type { RepositoryReader } from '../reader';
import { PINS } from '../../lib/pins';
import { DaemonError } from '../../daemon/daemon-error';
import type { DaemonAccess } from './access';

const READS_CACHE_MOUNTS = 'gateway.exec.filesystem';

export class Pins {
  private remembered?: Promise<Map<string, string>>;
  private readonly learned = new Map<string, Promise<string | undefined>>();

  constructor(
    private readonly request: DaemonAccess,
    private readonly reader: RepositoryReader,
  ) {}

  /** Starts to read the remembered hashes, so that the read overlaps with other work. */
  prefetch(): Promise<Map<string, string>> {
    const read = async (): Promise<Map<string, string>> => {
      if (!this.request.capabilities.has(READS_CACHE_MOUNTS)) return new Map();
      const bytes = await this.request.gateway.readCacheFile(PINS.cacheId, `/${PINS.file}`).catch((error: unknown) => {
        // The file is missing until the first download, and after the cache is pruned.
        if (error instanceof DaemonError) return Buffer.alloc(0);
        throw error;
      });
      return new Map(
        Array.from(bytes.toString().matchAll(/^(.+) ([\da-f]{64})$/gm), ([, key = '', sha256 = '']) => [key, sha256]),
      );
    };
    return (this.remembered ??= read());
  }

  /** The SHA-256 of each download by its location. With `evenLocal`, files of the build context are hashed too. */
  async of(files: readonly RepositoryFile[], evenLocal = false): Promise<Map<string, string | undefined>> {
    const open = files.filter(({ sha256, location }) => !sha256 && (evenLocal || isAddress(location)));
    // Hashing is skipped if the daemon cannot read cache mounts, unless `evenLocal` is set, because every build would
    // have to verify every file again.
    if (open.length === 0 || !(evenLocal || this.request.capabilities.has(READS_CACHE_MOUNTS))) return new Map();
    const remembered = await this.prefetch();
    this.learn(open.filter((file) => !remembered.has(pinKeyOf(file)) && !this.learned.has(file.location)));
    const entries = open.map(
      async (file) =>
        [file.location, (await this.learned.get(file.location)) ?? remembered.get(pinKeyOf(file))] as const,
    );
    return new Map(await Promise.all(entries));
  }

  /**
   * Recomputes the remembered hash of a file that has changed, for example by being signed again. Returns false if the
   * file was already hashed in this build, or if it has no remembered hash.
   */
  async relearn(file: RepositoryFile): Promise<boolean> {
    if (this.learned.has(file.location) || !(await this.prefetch()).has(pinKeyOf(file))) return false;
    this.learn([file]);
    await this.learned.get(file.location);
    return true;
  }

  private learn(files: readonly RepositoryFile[]): void {
    if (files.length === 0) return;
    const hashes = hashesOfApks(files, this.reader);
    for (const { location } of files)
      this.learned.set(
        location,
        hashes.then((all) => all.get(location)),
      );
  }
}
