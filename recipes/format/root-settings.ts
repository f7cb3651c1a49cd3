import type { PolicyName } from '../../lib/apk/policy';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Repository } from './apk';

export type UserAndGroup = readonly [uid: number, gid: number];

export interface User {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
  readonly shell: string;
}

export interface Group {
  readonly name: string;
  readonly gid: number;
  readonly members: readonly string[];
}

/** Something to create or change in a root, after its packages are installed. */
export interface PathChange {
  readonly type: 'directory' | 'empty-file' | 'symlink' | 'hardlink' | 'permissions';
  readonly path: string;
  readonly source?: string;
  /** The new owner. Without one, the path keeps its owner. */
  readonly owner?: UserAndGroup;
  readonly mode: number;
  readonly isRecursive: boolean;
}

/** The accounts and paths that are added to a root beside its packages. They are plain data. */
export interface RootAdditions {
  readonly users: readonly User[];
  readonly groups: readonly Group[];
  readonly paths: readonly PathChange[];
}

/** How a root is made. The repositories and keys come after those of the Pkgfile. */
export interface RootSettings {
  readonly repositories: readonly Repository[];
  readonly keyring: readonly LocatedString[];
  /**
   * The policy for choosing packages. With apko's policy, two packages may also contain the same path if the content is
   * identical.
   */
  readonly policy: PolicyName;
  readonly additions?: RootAdditions;
}

export const policyOf = (settings: RootSettings | undefined): PolicyName => settings?.policy ?? 'apk';
