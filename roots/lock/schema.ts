// The form of Pkgfile.lock. Users commit that file, so a change here needs a new version and a migration.
import type { PackageEntry } from '../../lib/resolver/entry';
import { ROOT_KIND_NAMES, type RootKindName } from '../../recipes/format/format-names';

export const LOCK_VERSION = 3;

/** A package in the lock file. A format whose index has no hash but the SHA-256 leaves out the checksum. */
export interface LockedPackage extends Omit<PackageEntry, 'checksum'> {
  readonly location: string;
  readonly sha256: string;
  readonly checksum?: string;
}

export interface LockedRoot {
  readonly requests: readonly string[];
  /** The root's packages, as keys of `packages`. */
  readonly packages: readonly string[];
  readonly fromTree?: readonly string[];
}

/** The relations that a scan has found in a package of the tree, beyond those of its recipe. */
export interface LockedScan {
  readonly depends: readonly string[];
  readonly provides: readonly string[];
}

/** The roots of one kind, and their packages. */
export interface LockedKind {
  /** The repositories that the packages were chosen from. */
  readonly sources?: readonly string[];
  readonly packages: Readonly<Record<string, LockedPackage>>;
  readonly roots: Readonly<Record<string, LockedRoot>>;
  readonly scans?: Readonly<Record<string, LockedScan>>;
}

/** The images and packages for one distribution and one target architecture. */
export interface LockSection extends Readonly<Partial<Record<RootKindName, LockedKind>>> {
  readonly images: Readonly<Record<string, string>>;
}

/** The sections by the name of their distribution, and then by architecture. */
export type LockFile = Readonly<Record<string, Readonly<Record<string, LockSection>>>>;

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
    packages: words('The packages that it gets, as keys of the table of packages.'),
  },
  { fromTree: words('The packages of the tree that it may have.') },
);

const lockedScan = object({
  depends: words('The dependencies that its recipe does not declare.'),
  provides: words('The provided names that its recipe does not declare.'),
});

const PACKAGE_SCHEMAS: Readonly<Record<RootKindName, object>> = { apk: lockedPackage, deb: lockedDeb };

const images = table('The digest of each image.', text('A digest.', '^sha(256|384|512):[0-9a-f]{64,128}$'));
const roots = table("Each root, under its package's name.", lockedRoot);
const packagesOf = (kind: RootKindName): object => table('Each package that some root has.', PACKAGE_SCHEMAS[kind]);
const lockedKind = (kind: RootKindName): object =>
  object(
    { packages: packagesOf(kind), roots },
    {
      sources: words('The repositories that the packages were chosen from.'),
      scans: table('The scans of the packages of the tree that these roots depend on.', lockedScan),
    },
  );
const byArchitecture = (section: object): object => table('The section for each target architecture.', section);

const kinds = Object.fromEntries(ROOT_KIND_NAMES.map((kind) => [kind, lockedKind(kind)]));
const olderSection = object(
  { images, packages: packagesOf('apk'), roots },
  { debs: packagesOf('deb'), debRoots: roots },
);

export const LOCK_SCHEMA = {
  description: 'The images and packages that the builds of a tree use.',
  ...object(
    { version: { description: 'The version of this format.', enum: [1, 2, LOCK_VERSION] } },
    {
      distributions: table(
        'In version 3, the sections of each distribution.',
        byArchitecture(object({ images }, kinds)),
      ),
      architectures: byArchitecture(olderSection),
    },
  ),
};
