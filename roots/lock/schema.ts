// The form of Pkgfile.lock. Users commit that file, so a change here needs a new version and a migration.
import type { DebEntry } from '../../lib/deb/packages';

/**
 * Version 2 adds `debs`, and version 3 adds `debSources`, the scans and an APK's `origin`. A file without any of those is written as
 * version 1, which every release reads.
 */
export const LOCK_VERSION = 3;

export interface LockedDeb extends Omit<DebEntry, 'checksum' | 'filename'> {
  readonly location: string;
  readonly sha256: string;
}

export interface LockedPackage {
  readonly name: string;
  readonly version: string;
  readonly location: string;
  readonly sha256: string;
  readonly checksum: string;
  readonly license?: string;
  readonly origin?: string;
  readonly installedSize?: number;
  readonly priority?: number;
  readonly depends: readonly string[];
  readonly provides: readonly string[];
  readonly installIf?: readonly string[];
}

export interface LockedRoot {
  readonly requests: readonly string[];
  /** The root's packages, as keys of the section's `packages`. */
  readonly packages: readonly string[];
  readonly fromTree?: readonly string[];
}

/** The relations that a scan has found in a package of the tree, beyond those of its recipe. */
export interface LockedScan {
  readonly depends: readonly string[];
  readonly provides: readonly string[];
}

export interface LockSection {
  readonly images: Readonly<Record<string, string>>;
  readonly packages: Readonly<Record<string, LockedPackage>>;
  readonly roots: Readonly<Record<string, LockedRoot>>;
  readonly debs?: Readonly<Record<string, LockedDeb>>;
  readonly debRoots?: Readonly<Record<string, LockedRoot>>;
  /** The suites and components that `debs` were chosen from. All suites of a server share its package files. */
  readonly debSources?: readonly string[];
  readonly scans?: Readonly<Record<string, LockedScan>>;
  readonly debScans?: Readonly<Record<string, LockedScan>>;
}

export interface LockFile {
  readonly version: 1 | 2 | typeof LOCK_VERSION;
  readonly architectures: Readonly<Record<string, LockSection>>;
}

const text = (description: string, pattern?: string): object => ({ description, type: 'string', pattern });
const count = (description: string): object => ({ description, type: 'integer' });
const words = (description: string): object => ({ description, type: 'array', items: { type: 'string' } });
const table = (description: string, values: object): object => ({
  description,
  type: 'object',
  additionalProperties: values,
});

function object(required: Record<string, object>, optional: Record<string, object> = {}): object {
  return {
    type: 'object',
    properties: { ...required, ...optional },
    required: Object.keys(required),
    additionalProperties: false,
  };
}

const fileFields = {
  name: text("The package's name.", '^[^\\s/]+$'),
  version: text('Its version, with the release.', '^[^\\s/]+$'),
  location: text('The address of its file, or its path in the build context.'),
  sha256: text('The SHA-256 of the file.', '^[0-9a-f]{64}$'),
};

const lockedDeb = object(
  {
    ...fileFields,
    name: text("The package's name.", '^[a-z0-9][a-z0-9+.-]*$'),
    depends: words('What it depends on.'),
    provides: words('What it provides.'),
  },
  {
    architecture: text('Its architecture, or all.'),
    origin: text('Its source package.'),
    installedSize: count('Its size when installed, in bytes.'),
    priority: count('Its importance.'),
    isEssential: { description: 'Whether every root has it.', type: 'boolean' },
    preDepends: words('What must be configured before it is unpacked.'),
    conflicts: words('What it conflicts with or breaks.'),
    sonames: words('Its libraries.'),
    neededSonames: words('The libraries that it takes from other packages of its tree.'),
  },
);

const lockedPackage = object(
  {
    ...fileFields,
    checksum: text('The checksum of its control section, as the index gave it.', '^Q1[A-Za-z0-9+/]{27}=$'),
    depends: words('What it depends on.'),
    provides: words('What it provides.'),
  },
  {
    license: text('Its licence.'),
    origin: text('The package whose build made it, if it is published and the tree no longer has it.'),
    installedSize: count('Its size when installed, in bytes.'),
    priority: count('Its priority as a provider.'),
    installIf: words('What brings it into a root unasked.'),
  },
);

const lockedRoot = object(
  {
    requests: words('What the recipe asks for.'),
    packages: words('The packages that it gets, as keys of "packages" or "debs".'),
  },
  { fromTree: words('The packages that the tree itself offers to it.') },
);

const lockedScan = object({
  depends: words('The dependencies that its recipe does not declare.'),
  provides: words('The provided names that its recipe does not declare.'),
});

export const LOCK_SCHEMA = {
  description: 'The images and packages that the builds of a tree use.',
  ...object({
    version: { description: 'The version of this format.', enum: [1, 2, LOCK_VERSION] },
    architectures: table(
      'What the builds for each target architecture use.',
      object(
        {
          images: table('The digest of each image.', text('A digest.', '^sha(256|384|512):[0-9a-f]{64,128}$')),
          packages: table('Each APK that some root has.', lockedPackage),
          roots: table("Each root, under its package's name.", lockedRoot),
        },
        {
          debs: table('Each Debian package that some root has.', lockedDeb),
          debRoots: table("Each Debian root, under its package's name.", lockedRoot),
          debSources: words('The suites and components that the Debian packages were chosen from.'),
          scans: table('The scans of packages of the tree that APK roots rest on.', lockedScan),
          debScans: table('The scans of packages of the tree that Debian roots rest on.', lockedScan),
        },
      ),
    ),
  }),
};
