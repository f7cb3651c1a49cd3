import { file } from '../../llb/file';
import { type OpMeta, SCRATCH, type State } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import type { Prefetched } from '../follow-ups';
import { inBatches } from '../layers';
import type { OwnImage } from '../options';
import { mountFetched, runPrefetchProgram } from '../prefetch/fetch';

/**
 * Returns a state that holds an SPDX document as the file `name`. A build step adds the dependencies of each
 * `prefetch`, because their lock files exist only inside the build. `owners` maps each package to its identifier in the
 * document.
 */
export function documentState(
  { name, text, time }: { readonly name: string; readonly text: string; readonly time?: number },
  owners: ReadonlyMap<Package, string>,
  prefetched: readonly Prefetched[],
  own: OwnImage,
  meta: OpMeta,
): State {
  const written = file(SCRATCH, [{ write: `/${name}`, data: Buffer.from(text), time }], meta);
  const batches = inBatches(prefetched.filter(({ pkg }) => owners.has(pkg)));
  const whole = batches.reduce(
    (document: State, batch) =>
      runPrefetchProgram(
        'sbom',
        (mount) => ({
          document: `${mount.read(document)}/${name}`,
          parts: batch.map((part) => ({ ...mountFetched(part, mount), owner: owners.get(part.pkg) as string })),
        }),
        meta,
        own,
      ),
    written,
  );
  return batches.length > 0 ? file(SCRATCH, [{ copy: whole, from: `/${name}`, to: `/${name}`, time }], meta) : written;
}
