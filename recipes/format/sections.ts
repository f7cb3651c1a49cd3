// The Pkgfile's section for each package format: the repositories that are read, and the one that is written.
import { posix } from 'node:path';
import { quoted } from '../../lib/diagnostics/diagnostics';
import { locationShape, repositoryShape } from './apk';
import { debSourceShape, wordShape } from './deb';
import type { FormatName } from './format-names';
import { defaulted, type Field, flag, list, optional, record, refined, text } from './shape';

const publicKeyShape = refined(text, (path, diagnostics) => {
  if (!path.value.endsWith('.rsa.pub'))
    diagnostics.warn(
      'Packaging',
      `apko accepts a key only if its name ends in .rsa.pub, unlike ${quoted(path.value)}`,
      path.at,
    );
  return path;
});

export const relativePathShape = refined(text, (path, diagnostics) =>
  /^(\/|\.\.(\/|$))/.test(posix.normalize(path.value))
    ? diagnostics.error('PathLeavesFolder', `${quoted(path.value)} is not inside the build context`, path)
    : { ...path, value: posix.normalize(path.value) },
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

export const sectionFields = {
  apk: optional(
    record('apk', {
      repositories: list(
        repositoryShape,
        'Where roots get their packages: addresses or folders of the context, each with an optional @tag before it.',
      ),
      keyring: list(locationShape, 'The public keys that may sign their indexes: files of the tree, or addresses.'),
      allowUnsigned: defaulted(flag, false, 'Uses an index even if no key verifies it.'),
      published: publishingFields.published,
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
} satisfies Record<FormatName, Field<unknown>>;

export type Sections = {
  readonly [Name in FormatName]: (typeof sectionFields)[Name] extends Field<infer Section> ? Section : never;
};
