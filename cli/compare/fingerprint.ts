import type { Input, RootRequest } from '../../recipes/plan/input';
import type { AssumedRoots } from './assumed-roots';

/**
 * Identifies a build, a test or a runtime root. For a compiled package it is the digest of a graph. An outline (an
 * unedited melange package without its steps) has the same steps and root requests in both revisions, so the contents
 * of its roots identify it.
 */
export type Fingerprint = string | { readonly inputs: readonly Input[]; readonly assumed: AssumedRoots };

export function isSameFingerprint(a: Fingerprint | undefined, b: Fingerprint | undefined): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === b;
  const { lockDigest } = a.assumed;
  // A lock file is checked against the whole entries of the candidates. Without a lock file, their names are enough.
  const isPlainlySame = ({ candidates }: RootRequest, { candidates: others }: RootRequest): boolean =>
    lockDigest === b.assumed.lockDigest &&
    candidates.length === others.length &&
    candidates.every((pkg, index) => pkg === others[index] || (!lockDigest && pkg.name === others[index]?.name));
  return a.inputs.every(({ root }, index) => {
    const other = b.inputs[index]?.root;
    if (!root || !other) return root === other;
    return isPlainlySame(root, other) || a.assumed.digestOf(root) === b.assumed.digestOf(other);
  });
}
