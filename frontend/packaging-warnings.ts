import type { WarningSource } from '../compiler/follow-ups';
import { type PackagingWarning, WARNINGS_FILE } from '../packaging/contract/specs';
import { type Diagnostic, distinct } from '../lib/diagnostics/diagnostics';
import type { Gateway } from '../daemon/gateway';
import { Snapshot } from '../daemon/snapshot';

/**
 * Reads the warnings that packaging steps have written to their outputs. The steps' logs have the warnings too, but a
 * cached step shows no log.
 */
export async function readPackagingWarnings(
  gateway: Gateway,
  sources: readonly WarningSource[],
): Promise<Diagnostic[]> {
  const read = async ({ state, places, code = 'Packaging' }: WarningSource): Promise<Diagnostic[]> => {
    const bytes = await new Snapshot(gateway, state).read(WARNINGS_FILE);
    const packagingWarnings = JSON.parse(Buffer.from(bytes).toString()) as PackagingWarning[];
    return packagingWarnings.map(({ message, place, code: own }) => ({
      code: own ?? code,
      message,
      at: places[place],
    }));
  };
  return distinct(
    (
      await Promise.all([...new Map(sources.map((source) => [source.state.vertex.digest, source])).values()].map(read))
    ).flat(),
  );
}
