import { quoted } from '../../lib/diagnostics/diagnostics';
import { VERSION } from '../../lib/own-version';
import { distributionShape } from './distribution';
import { MIRROR_ORDERS } from '../../lib/net/mirrors';
import { secretFields } from './mounts';
import { satisfies, satisfiesAsSeries } from './version-range';
import { relativePathShape, sectionFields } from './sections';
import {
  defaulted,
  list,
  listOf,
  located,
  map,
  oneOf,
  optional,
  record,
  refined,
  required,
  text,
  textOr,
  type ValueOf,
  wholeNumber,
} from './shape';
import { environment } from './step';
import { withdrawnShape } from './withdrawn';

const requiresShape = refined(text, (range, diagnostics) => {
  if (diagnostics.attempt(() => satisfies(VERSION, range) || satisfiesAsSeries(VERSION, range)) !== false) return range;
  return diagnostics.error(
    'VersionMismatch',
    `this tree requires pkgsmith ${quoted(range.value)}, and this is ${VERSION}`,
    range.at,
  );
});

const namespaceShape = refined(text, (name, diagnostics) =>
  /^[\w.+-]+$/.test(name.value)
    ? name
    : diagnostics.error('BadValue', `a namespace is one word, unlike ${quoted(name.value)}`, name),
);

/** The largest allowed epoch, in seconds. BuildKit stores times as nanoseconds in a signed 64-bit integer. */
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

const keepReleasesShape = refined(located(wholeNumber), ({ value, at }, diagnostics) =>
  value > 0 ? value : diagnostics.error('BadValue', 'keepReleases is at least 1; to keep all, leave it out', at),
);

export const pkgfileShape = record('the Pkgfile', {
  format: required(oneOf('v1alpha2'), 'The version of the recipe format.'),
  requires: optional(requiresShape, 'The versions of pkgsmith that may build this tree, as a range.'),
  templates: defaulted(oneOf('go', 'handlebars'), 'go', 'The language of the templates in this tree.'),
  vars: map(text, 'Variables for all templates in the tree.'),
  env: environment('Overrides or adds built-in variables, for templates and for instructions.'),
  sourceDateEpoch: optional(epochShape, 'The default for the build argument SOURCE_DATE_EPOCH, in seconds since 1970.'),
  labels: map(text, 'Labels of every image that is built.'),
  mirrors: map(listOf(text), 'For the start of an address, what to try in its place.'),
  mirrorOrder: defaulted(
    oneOf(...MIRROR_ORDERS),
    'fallback',
    "Whether the mirrors are tried after a file's own address, before it, or in its place.",
  ),
  ...sectionFields,
  distributions: map(distributionShape, 'The systems that the packages are built on and for, by name.'),
  withdrawn: optional(
    withdrawnShape,
    'The releases that no index lists and no root takes: a list of NAME=VERSION-rN or NAME, or a file with one on each line.',
  ),
  keepReleases: optional(
    keepReleasesShape,
    'How many releases of each package an index lists, beside those that a listed package needs. Default: all',
  ),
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
