import type { NoticeSource } from '../compiler/builder';
import { type Notice, NOTICES_FILE } from '../helpers/packaging/specs';
import { type Diagnostic, distinct } from '../recipes/diagnostics';
import type { Gateway } from './gateway';
import { Snapshot } from './snapshot';

/** The warnings of packaging steps. Their logs have them too, but a cached step shows no log. */
export async function readNotices(gateway: Gateway, sources: readonly NoticeSource[]): Promise<Diagnostic[]> {
  const read = async ({ state, places }: NoticeSource): Promise<Diagnostic[]> => {
    const bytes = await new Snapshot(gateway, state).read(NOTICES_FILE);
    const notices = JSON.parse(Buffer.from(bytes).toString()) as Notice[];
    return notices.map(({ message, place }) => ({ rule: 'Packaging', message, at: places[place] }));
  };
  return distinct((await Promise.all(sources.map(read))).flat());
}
