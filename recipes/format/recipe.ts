import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { Place } from '../../lib/diagnostics/place';
import { accountFields } from './accounts';
import { packageApkField } from './apk';
import { changelogField } from './changelog';
import { crossCompilersField } from './cross';
import { packageDebField } from './deb';
import { dependencyShape } from './dependency';
import { scopedList } from './distribution';
import { type FormatName, formatNamed, ROOT_KIND_NAMES } from './format-names';
import { imageShape } from './image';
import { lintRuleShape, scanField, splitPresetShape } from './packaging';
import { packageRpmField } from './rpm';
import { serviceFields } from './services';
import {
  defaulted,
  fallbacksOf,
  flag,
  list,
  located,
  oneOf,
  optional,
  record,
  refined,
  required,
  text,
  type ValueOf,
  wholeNumber,
} from './shape';
import { condition, stepShape } from './step';
import { updateShape } from './update';

const finalizeShape = record('a finalize entry', {
  from: optional(text, 'A file, or a directory whose contents are taken. Default: /'),
  to: optional(text, 'Where it goes in the result. Default: /'),
});

const writtenVerify = record('verify', {
  image: defaulted(flag, false, 'Runs the checks in NAME/image, as its user.'),
  install: defaulted(flag, false, 'Installs the package in a clean root of the distribution, with its scripts.'),
  dependencies: list(dependencyShape, 'What else the root has, such as a shell.'),
  steps: list(stepShape, 'The checks. Any failure fails every build that needs the package.'),
});

const verifyShape = refined(writtenVerify, (verify, diagnostics) => {
  if (verify.image && (verify.install || verify.dependencies.length > 0))
    diagnostics.error(
      'ConflictingKeys',
      '"image: true" checks the image as it is, so it goes with neither "install" nor "dependencies"',
      verify.given.get('image'),
    );
  return verify;
});

const formatFields = {
  apk: packageApkField,
  deb: packageDebField,
  rpm: packageRpmField,
} satisfies Record<FormatName, unknown>;

/** The keys that say how a package is installed. A subpackage inherits none of them. */
const installationFields = {
  ...accountFields,
  ...serviceFields,
  ...formatFields,
  verify: optional(verifyShape, 'Checks that run in a clean root: the result and its runtime dependencies.'),
};

const shippingFields = {
  noarch: optional(
    flag,
    "Whether one file serves every architecture. It may then have no machine code. Default: false, or the parent's",
  ),
  ship: optional(
    flag,
    "Whether it is part of all/apk, all/deb and all/rpm. Default: true if there is a version, or the parent's",
  ),
  epoch: optional(wholeNumber, "Makes a DEB or an RPM newer than all of a lower epoch. Default: 0, or the parent's"),
  changelog: changelogField,
  copyright: optional(text, 'The years and the holder of the copyright, as in "2026 Acme", one on each line.'),
};

const subpackageShape = refined(
  record('a subpackage', {
    name: optional(text, 'It is a target and a stage under this name. Only a debug package has a default.'),
    description: optional(text, "One line on what it is. Default: the parent's"),
    if: condition('If it is false, there is no such subpackage.'),
    split: list(located(splitPresetShape), "Kinds of files that it takes from the parent's result."),
    paths: list(text, "Patterns for files and directories that it takes from the parent's result."),
    dependencies: list(dependencyShape, 'What it needs at run time, or for its steps.'),
    steps: list(stepShape, "Work that goes on from the parent's build root."),
    finalize: list(finalizeShape, 'What is copied from that root into the subpackage.'),
    scan: scanField,
    ...shippingFields,
    ...installationFields,
  }),
  (subpackage, diagnostics) => {
    if (!subpackage.name && !subpackage.split.some(({ value }) => value === 'debug'))
      return diagnostics.error('MissingKey', 'a subpackage needs "name"', subpackage.at);
    for (const { at } of subpackage.dependencies.filter(({ kind, runtime }) => formatNamed(kind) && !runtime))
      diagnostics.error(
        'ConflictingKeys',
        "a subpackage is built in its parent's root, so list this package there",
        at,
      );
    return checkFinalize(subpackage, diagnostics);
  },
);

function checkFinalize<
  Work extends { steps: readonly unknown[]; finalize: readonly unknown[]; given: ReadonlyMap<string, Place> },
>(work: Work, diagnostics: Diagnostics): Work {
  if (work.steps.length > 0 && work.finalize.length === 0) {
    diagnostics.error(
      'MissingKey',
      'a package with "steps" needs "finalize", or its result would be empty',
      work.given.get('steps'),
    );
  }
  return work;
}

const written = record('a package', {
  name: required(text, 'The name by which targets and other packages refer to it.'),
  version: optional(text, 'Sets PKG_VERSION. Version ranges and packaging need it.'),
  release: defaulted(wholeNumber, 0, 'Counts the packagings of one version.'),
  description: optional(text, 'One line on what it is.'),
  license: optional(text, 'An SPDX licence expression.'),
  url: optional(text, 'Its home page.'),
  platforms: list(text, 'The only target platforms that it builds for. Default: all'),
  distributions: list(text, 'The only distributions that it builds for. Default: all'),
  variant: defaulted(
    oneOf('alpine', 'scratch', ...ROOT_KIND_NAMES),
    'alpine',
    'The base of the build: Alpine Linux with bash, nothing, or packages of the APK or the Debian repositories. In a tree with distributions, the default is the root of the distribution.',
  ),
  shell: optional(
    text,
    'The shell that runs the instructions. Default: /bin/sh, and in a root of DEBs or RPMs /bin/bash',
  ),
  buildPlatform: optional(
    text,
    `The platform that the instructions run on, or "worker" for the builder's own. Default: the target platform.`,
  ),
  install: scopedList(
    'Packages to install before the steps: a list, or a mapping from "all", formats and distributions to lists.',
  ),
  sysroot: scopedList('Packages of the target platform to link against, in the same forms as "install".'),
  crossCompilers: crossCompilersField,
  dependencies: list(dependencyShape, 'What is put into the build, in this order. Later files win.'),
  steps: list(stepShape, 'The work, in order.'),
  finalize: list(finalizeShape, 'What is copied from the build into the result.'),
  subpackages: list(subpackageShape, 'Parts of the result that are packages of their own.'),
  checks: optional(
    record('checks', { allow: list(lintRuleShape, 'Lint rules that this package and its subpackages may break.') }),
    'Settings of the linter.',
  ),
  scan: scanField,
  ...shippingFields,
  ...installationFields,
  image: optional(imageShape, 'The configuration of the images, and the content of NAME/image.'),
  update: optional(updateShape, 'Where "pkgsmith outdated" looks for new versions.'),
});

export const recipeShape = refined(written, checkFinalize);

/** The installation keys of a recipe that gives none of them. */
export const NO_INSTALLATION_KEYS = fallbacksOf(installationFields);

export type Recipe = ValueOf<typeof recipeShape>;
/** Whether a recipe makes no files, and only describes an image of other packages. */
export const isImageOnly = ({ steps, finalize, image }: Recipe): boolean =>
  steps.length + finalize.length === 0 && (image?.given.has('packages') ?? false);

export type Finalize = ValueOf<typeof finalizeShape>;
export type Subpackage = ValueOf<typeof subpackageShape>;
