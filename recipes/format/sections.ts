// The Pkgfile's section for each package format: the repositories that are read, and the one that is written.
import { posix } from 'node:path';
import { quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { locationShape, repositoryShape } from './apk';
import { crossCompilersField } from './cross';
import { debSourceShape, wordShape } from './deb';
import type { FormatName } from './format-names';
import { defaulted, type Field, flag, list, listOf, oneOf, optional, record, refined, type Shape, text } from './shape';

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

/** One key or a list of keys. An empty list is an error, because it would turn signing off by mistake. */
function keysShape(key: Shape<LocatedString>): Shape<readonly LocatedString[]> {
  const several = listOf(key);
  return {
    schema: { anyOf: [key.schema, several.schema] },
    read(node, diagnostics, name) {
      if (node.kind === 'list' && node.items.every(({ kind }) => kind === 'null'))
        return diagnostics.error('BadValue', `${name}: name at least one key, or leave "${name}" out`, node.at);
      const keys = node.kind === 'list' ? several.read(node, diagnostics, name) : key.read(node, diagnostics, name);
      return keys && [keys].flat();
    },
  };
}

/** The value of a field in a Release file, which is one line. */
const lineShape = refined(text, ({ value, at }) => ({ value: value.replace(/[\s\p{Cc}]+/gu, ' ').trim(), at }));

const publishingFields = {
  published: optional(
    locationShape,
    "Where this tree's packages go: an address, or a folder of the context. What is there is not built.",
  ),
  publicKey: optional(
    keysShape(relativePathShape),
    'An OpenPGP public key in the tree, or a list. Each verifies the published index, and the secret gpg-signing-key signs with the first.',
  ),
};

const COMPRESSIONS = ['gzip', 'zstd', 'xz'] as const;
export type Compression = (typeof COMPRESSIONS)[number];

const compressionField = optional(oneOf(...COMPRESSIONS), "How the packages' files are compressed. Default: gzip");

export const sectionFields = {
  apk: optional(
    record('apk', {
      repositories: list(
        repositoryShape,
        'Where roots get their packages: addresses or folders of the context, each with an optional @tag before it.',
      ),
      keyring: list(locationShape, 'The public keys that may sign their indexes: files of the tree, or addresses.'),
      allowUnsigned: defaulted(flag, false, 'Uses an index even if no key verifies it.'),
      crossCompilers: crossCompilersField,
      compressManuals: defaulted(flag, false, 'Compresses manuals and info pages, as Alpine does and Wolfi does not.'),
      published: publishingFields.published,
      publicKey: optional(
        keysShape(publicKeyShape),
        'An RSA public key in the tree, or a list. Each verifies the published index, and the secret apk-signing-key signs with the first.',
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
      crossCompilers: crossCompilersField,
      suite: optional(wordShape, 'The suite of the repository that is written. Default: stable'),
      component: optional(wordShape, 'The component that its packages are in. Default: main'),
      origin: optional(lineShape, 'The Origin of its Release file, by which apt can pin it.'),
      label: optional(lineShape, 'The Label of its Release file.'),
      compression: compressionField,
      ...publishingFields,
    }),
    'The Debian repositories that are read, and the one that is written.',
  ),
  rpm: optional(
    record('rpm', {
      repositories: list(
        locationShape,
        "The target system's own repositories, which all/installable checks against: addresses or folders of the context, in which $basearch is the architecture.",
      ),
      compression: compressionField,
      ...publishingFields,
    }),
    'The RPM repositories that are read, and the one that is written.',
  ),
} satisfies Record<FormatName, Field<unknown>>;

export type Sections = {
  readonly [Name in FormatName]: (typeof sectionFields)[Name] extends Field<infer Section> ? Section : never;
};
