// The spec of the program that prepares packages for dpkg.
import type { Distribution } from '../../recipes/format/distribution';

export interface DebFile {
  readonly name: string;
  readonly version: string;
  readonly path: string;
  /** The file's expected SHA-256. It is undefined for a package that was just built. */
  readonly sha256?: string;
  /** Whether dpkg's records leave out the description and similar fields, so that a new description reruns no build. */
  readonly hidesDescription?: boolean;
}

export interface PrepareSpec {
  readonly packages: readonly DebFile[];
  /** For the first layer, the folder that gets the packages' files, so that dpkg can run there. */
  readonly base?: { readonly root: string; readonly architecture: string };
  /**
   * A folder that stays empty. The step that prepares the next layer mounts it, and so waits until this layer is
   * prepared.
   */
  readonly turn: string;
}

/** The spec of the program that unpacks packages without dpkg. */
export interface UnpackSpec {
  readonly packages: readonly DebFile[];
  readonly architecture: string;
  /** For the first step of a root, the names of the packages that this and the following steps unpack. */
  readonly allNames?: readonly string[];
  /** Whether the root is a sysroot. It then has a merged /usr, the links of alternatives, and the records of its libraries. */
  readonly isSysroot?: boolean;
}

/** The file in which the program says which package cannot be used, and why. */
export const FAULT_FILE = 'fault';

/** The name of the package in the output of a packing step. */
export const PACKED_DEB = 'package.deb';

export const suiteOf = ({ deb }: Distribution): string => deb?.suite?.value ?? 'stable';

export const componentOf = ({ deb }: Distribution): string => deb?.component?.value ?? 'main';
