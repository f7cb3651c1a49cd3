// Numbers the entries of a recipe that a packing step may find at fault. The step exits with the number of an entry, and
// the frontend reports the error at that entry's line.
import type { FilesSpec } from './specs';

/** The keys of the recipe, in the order in which their entries are numbered. */
export const DECLARING_KEYS = ['owners', 'services', 'alternatives', 'config'] as const;
export type DeclaringKey = (typeof DECLARING_KEYS)[number];

export type DeclaringSpec = Pick<FilesSpec, 'owners' | 'setup' | 'config'>;

/** Counts the entries of the keys that come before `key`. Without `key`, it counts all entries. */
export function countDeclarations({ owners = {}, setup, config }: DeclaringSpec, key?: DeclaringKey): number {
  const entries = { owners: Object.keys(owners), services: setup?.services, alternatives: setup?.alternatives, config };
  const earlier = DECLARING_KEYS.slice(0, key && DECLARING_KEYS.indexOf(key));
  return earlier.reduce((sum, one) => sum + (entries[one]?.length ?? 0), 0);
}
