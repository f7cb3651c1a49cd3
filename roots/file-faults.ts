import { InputError } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';

/** An error in an index or a key. `position` is the file's position among the files of the same `kind`. */
export interface FileFault {
  readonly kind: 'index' | 'key';
  readonly position: number;
  readonly message: string;
}

/** Throws an error for each fault, at the line that names its file. */
export function refuseFiles(
  faults: readonly FileFault[],
  files: Readonly<Record<FileFault['kind'], readonly LocatedString[]>>,
): never {
  throw new InputError(
    faults.map(({ kind, position, message }) => ({
      code: kind === 'key' ? 'BadKey' : 'BadRepository',
      message: `cannot use the ${kind} ${files[kind][position]?.value}: ${message}`,
      at: files[kind][position]?.at,
    })),
  );
}
