import { posix } from 'node:path';
import { quoted } from '../../lib/diagnostics/diagnostics';
import { VERSION } from '../../lib/own-version';
import { debSourceShape, wordShape } from './deb';
import { secretFields } from './mounts';
import { satisfies, satisfiesAsSeries } from './version-range';
import { locationShape, repositoryShape } from './apk';
import {
  defaulted,
  flag,
  list,
  listOf,
  map,
  oneOf,
  optional,
  record,
  refined,
  required,
  text,
  textOr,
  type ValueOf,
} from './shape';
import { environment } from './step';

const requiresShape = refined(text, (range, diagnostics) => {
  if (diagnostics.attempt(() => satisfies(VERSION, range) || satisfiesAsSeries(VERSION, range)) !== false) return range;
  return diagnostics.error(
    'VersionMismatch',
    `this tree requires pkgsmith ${quoted(range.value)}, and this is ${VERSION}`,
    range.at,
  );
});

const publicKeyShape = refined(text, (path, diagnostics) => {
  if (!path.value.endsWith('.rsa.pub'))
    diagnostics.warn(
      'Packaging',
      `apko accepts a key only if its name ends in .rsa.pub, unlike ${quoted(path.value)}`,
      path.at,
    );
  return path;
});

const relativePathShape = refined(text, (path, diagnostics) =>
  /^(\/|\.\.(\/|$))/.test(posix.normalize(path.value))
    ? diagnostics.error('PathLeavesFolder', `${quoted(path.value)} is not inside the build context`, path)
    : { ...path, value: posix.normalize(path.value) },
);

const namespaceShape = refined(text, (name, diagnostics) =>
  /^[\w.+-]+$/.test(name.value)
    ? name
    : diagnostics.error('BadValue', `a namespace is one word, unlike ${quoted(name.value)}`, name),
);

/** BuildKit counts time in nanoseconds, in 63 bits. */
const LATEST_EPOCH = 9_223_372_036;

const epochShape = refined(text, (epoch, diagnostics) =>
  /^(0|[1-9]\d*)$/.test(epoch.value) && Number(epoch.value) <= LATEST_EPOCH
    ? epoch
    : diagnostics.error(
        'BadValue',
        `sourceDateEpoch is seconds since 1970, such as 1700000000, not ${quoted(epoch.value)}`,
        epoch,
      ),
);

const publishingFields = {
  published: optional(
    locationShape,
    "Where this tree's packages go: an address, or a folder of the context. What is there is not built.",
  ),
  publicKey: optional(
    relativePathShape,
    'An OpenPGP public key in the tree. With it, the secret gpg-signing-key signs the repository.',
  ),
};

export const pkgfileShape = record('the Pkgfile', {
  format: required(oneOf('v1alpha2'), 'The version of the recipe format.'),
  requires: optional(requiresShape, 'The versions of pkgsmith that may build this tree, as a range.'),
  templates: defaulted(oneOf('go', 'handlebars'), 'go', 'The language of the templates in this tree.'),
  vars: map(text, 'Variables for all templates in the tree.'),
  env: environment('Overrides or adds built-in variables, for templates and for instructions.'),
  sourceDateEpoch: optional(epochShape, 'The default for the build argument SOURCE_DATE_EPOCH, in seconds since 1970.'),
  labels: map(text, 'Labels of every image that is built.'),
  mirrors: map(listOf(text), 'For the start of an address, what to try in its place when a download fails.'),
  apk: optional(
    record('apk', {
      repositories: list(
        repositoryShape,
        'Where roots get their packages: addresses or folders of the context, each with an optional @tag before it.',
      ),
      keyring: list(locationShape, 'The public keys that may sign their indexes: files of the tree, or addresses.'),
      allowUnsigned: defaulted(flag, false, 'Uses an index even if no key verifies it.'),
      published: optional(
        locationShape,
        "Where this tree's packages go: an address, or a folder of the context. What is there is not built.",
      ),
      publicKey: optional(
        publicKeyShape,
        'An RSA public key in the tree. With it, the secret apk-signing-key signs packages and index.',
      ),
    }),
    'The APK repositories that are read, and the one that is written.',
  ),
  deb: optional(
    record('deb', {
      repositories: list(
        debSourceShape,
        'Where Debian roots get their packages: lines as in sources.list, with an address or a folder of the context.',
      ),
      keyring: list(
        locationShape,
        'The OpenPGP keys that may sign them, binary or armoured: files of the tree, or addresses.',
      ),
      allowUnsigned: defaulted(flag, false, 'Uses a repository even if no key verifies it.'),
      suite: optional(wordShape, 'The suite of the repository that is written. Default: stable'),
      ...publishingFields,
    }),
    'The Debian repositories that are read, and the one that is written.',
  ),
  rpm: optional(record('rpm', publishingFields), 'The RPM repository that is written.'),
  maintainer: optional(
    refined(text, ({ value, at }) => ({ value: value.replace(/\s+/g, ' ').trim(), at })),
    'The maintainer of every package, as in "Acme <packages@example.org>".',
  ),
  melange: optional(
    record('melange', {
      files: list(
        relativePathShape,
        'Patterns for the files. Those without a "package" key, and dotfiles, are passed over. Default: *.yaml',
      ),
      packages: list(text, 'Packages for the root of every build.'),
      testPackages: list(text, 'Packages for the root of every test.'),
      envFiles: list(
        relativePathShape,
        'Files with variables for the builds. The first wins. A path may hold $PKG_ARCH and $PKG_NAME.',
      ),
      testEnvFiles: list(relativePathShape, 'Files with variables for the tests, in the same form.'),
      sourceDir: optional(
        relativePathShape,
        'What /home/build starts with. It may hold $PKG_NAME, and may be missing. Default: the folder of the file',
      ),
      namespace: optional(namespaceShape, 'The name of the distribution in package URLs.'),
      options: list(text, 'The build options that are on.'),
      secrets: list(
        textOr(
          'id',
          record('a secret', {
            ...secretFields,
            packages: list(text, 'Patterns for the main packages whose steps get it. Default: all'),
          }),
        ),
        'Secrets of the client that the steps of builds and tests may read.',
      ),
    }),
    'The melange files of the tree, and what melange would take as flags.',
  ),
  dist: optional(
    record('dist', { prefix: optional(text, 'Where the layout lives. Default: /dist') }),
    'Settings of NAME/dist.',
  ),
});

export type Pkgfile = ValueOf<typeof pkgfileShape>;
