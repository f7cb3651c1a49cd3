// SOURCE_DATE_EPOCH may name a context in place of a number. It then stands for the time of that context.
import { posix } from 'node:path';
import { soleSource } from '../../llb/inspect';
import type { State } from '../../llb/state';
import { refuse } from '../../lib/diagnostics/diagnostics';
import type { Gateway } from '../../daemon/gateway';
import { toEntry } from '../../daemon/snapshot';

/**
 * Returns the time of a context in seconds since 1970: the time of its git commit or of its download. For a folder or
 * an image it returns an empty string.
 */
export async function epochOf(context: State, gateway: Gateway, capabilities: ReadonlySet<string>): Promise<string> {
  const source = soleSource(context);
  const isGit = source?.identifier.startsWith('git://');
  if (!source || !(isGit || /^https?:/.test(source.identifier))) return '';
  const tooOld = (): never =>
    refuse(
      'DaemonTooOld',
      'this BuildKit is too old to tell the time of a context; give SOURCE_DATE_EPOCH in seconds since 1970',
    );
  if (!capabilities.has('source.metaresolver')) tooOld();
  const { git, http } = await gateway.describeSource({
    source,
    progressName: '[internal] read the time of the context',
    git: isGit ? { withObjects: true } : null,
  });
  if (isGit) return /^committer .* (\d+) [+-]\d+$/m.exec(Buffer.from(git?.commit ?? []).toString())?.[1] ?? tooOld();
  if (!http) tooOld();
  return String(http?.lastModified?.seconds ?? (await newestFileTime(gateway, await gateway.solve(context), '.')));
}

async function newestFileTime(gateway: Gateway, ref: string, folder: string): Promise<number> {
  const times = (await gateway.readDirectory(ref, folder)).map(async (stat) => {
    const { kind, name } = toEntry(stat);
    if (kind === 'directory') return newestFileTime(gateway, ref, posix.join(folder, name));
    // Nanoseconds since 1970 lose their last digits as a number, so they are rounded to milliseconds first.
    return kind === 'file' ? Math.floor(Math.round(stat.nanoseconds / 1e6) / 1000) : 0;
  });
  return (await Promise.all(times)).reduce((newest, time) => Math.max(newest, time), 0);
}
