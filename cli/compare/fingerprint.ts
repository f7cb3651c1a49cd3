import type { Input, RootRequest } from '../../recipes/plan/input';
import { listedRepositoriesOf } from '../../roots/apk/install';
import type { AssumedRoots } from './assumed-roots';

/** Writes values as JSON without their places in the files, so that moving a line changes nothing. */
export const withoutPlaces = (values: unknown): string =>
  JSON.stringify(values, (key, value: unknown) =>
    key === 'at' || key === 'given' ? undefined : value instanceof Map ? [...value] : value,
  );

/**
 * Identifies a build, a test or a runtime root. For a compiled package it is the digest of a graph. An outline (an
 * unedited melange package without its steps) has the same steps in both revisions, so the contents of its roots
 * identify it.
 */
export type Fingerprint = string | { readonly inputs: readonly Input[]; readonly assumed: AssumedRoots };

export function isSameFingerprint(a: Fingerprint | undefined, b: Fingerprint | undefined): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === b;
  const { lockDigest } = a.assumed;
  // A lock file is checked against the whole entries of the candidates. Without a lock file, their names are enough.
  const isPlainlySame = (
    { candidates, owner }: RootRequest,
    { candidates: others, owner: otherOwner }: RootRequest,
  ): boolean =>
    owner === otherOwner &&
    lockDigest === b.assumed.lockDigest &&
    candidates.length === others.length &&
    candidates.every((pkg, index) => pkg === others[index] || (!lockDigest && pkg.name === others[index]?.name));
  const contentsOf = (root: RootRequest, { digestOf }: AssumedRoots): string =>
    [digestOf(root), ...listedRepositoriesOf(root)].join();
  return (
    a.inputs.length === b.inputs.length &&
    a.inputs.every(({ root }, index) => {
      const other = b.inputs[index]?.root;
      if (!root || !other) return root === other;
      return isPlainlySame(root, other) || contentsOf(root, a.assumed) === contentsOf(other, b.assumed);
    })
  );
}
