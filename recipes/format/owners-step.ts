import type { SetupRecord } from '../../lib/setup/record';
import type { Owners } from '../../lib/setup/declarations';

/** The spec of the program that sets the numeric owners of a package's files in an image. */
export interface OwnersSpec {
  readonly owners: Owners;
}

/** The spec of the program that sets up packages in an image which no package manager has made. */
export interface SetupSpec {
  /** Each package, with the folder that has its files alone. */
  readonly packages: readonly { readonly record: SetupRecord; readonly root: string }[];
}
