import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { type DoublyChecked, withoutCredentials } from '../../recipes/format/source';
import type { Answer } from '../download';
import type { Workspace } from '../workspace';
import { loadAltered } from './altered-tree';
import { Marks, type Slot } from './origins';
import { replaceChecksums } from './rewrite';
import type { View } from './views';
import type { PendingFiles } from './yaml-edits';

const ALGORITHMS = ['sha256', 'sha512'] as const;

/**
 * Returns the new content of each file that holds an outdated checksum. It fails if another source shares such a
 * checksum and needs a different value.
 */
export async function planEdits(
  workspace: Workspace,
  view: View,
  fresh: ReadonlyMap<string, Answer>,
): Promise<PendingFiles> {
  const sources = view(workspace.catalogs).map(({ source }) => source);
  const outdated = sources.filter(({ url }) => fresh.has(url.value));
  const marks = new Marks(new Set(outdated.flatMap(({ sha256, sha512 }) => [sha256.value, sha512.value])));
  const twins = view(await loadAltered(workspace, marks.mark));

  const diagnostics = new Diagnostics();
  const claims = new Map<Slot, { value: string; source: DoublyChecked }>();
  const edits = new Map<string, Map<number, string>>();
  for (const [index, source] of sources.entries()) {
    for (const algorithm of ALGORITHMS) {
      const { value: old, at } = source[algorithm];
      const value = fresh.get(source.url.value)?.[algorithm] ?? old;
      const slot =
        twins.length === sources.length ? marks.slots.get(twins[index]?.source[algorithm].value ?? '') : undefined;
      if (!slot) {
        if (value !== old)
          diagnostics.error(
            'CannotUpdate',
            `this ${algorithm} is computed, so it cannot be updated; it should be ${value}`,
            at,
          );
        continue;
      }
      const claim = claims.get(slot);
      if (claim && claim.value !== value) {
        const urls = [source, claim.source].map(({ url }) => withoutCredentials(url.value)).join(' and ');
        diagnostics.error(
          'CannotUpdate',
          `${urls} differ, but share one ${algorithm} in ${slot.path}; nothing was written`,
          at,
          [claim.source[algorithm].at],
        );
      }
      claims.set(slot, { value, source });
      if (value !== old)
        edits.set(slot.path, (edits.get(slot.path) ?? new Map<number, string>()).set(slot.offset, value));
    }
  }
  diagnostics.throwErrors();
  return new Map(
    [...marks.originals].flatMap(([path, bytes]) => {
      const own = edits.get(path);
      return own ? [[path, replaceChecksums(bytes, (old, offset) => own.get(offset) ?? old)]] : [];
    }),
  );
}
