import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { Diagnostics, InputError, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { Place, verbatim } from '../../lib/diagnostics/place';
import { PGP_SIGNING_SECRET, SIGNING_SECRET } from '../../packaging/contract/names';
import { PLAIN_NAME } from '../../recipes/format/apk-names';
import type { Distribution } from '../../recipes/format/distribution';
import type { FormatName } from '../../recipes/format/format-names';
import { pkgfileShape } from '../../recipes/format/pkgfile';
import { decodeText } from '../../recipes/load/encoding';
import { parseYaml } from '../../recipes/yaml';
import { paint } from '../colour';
import { apkKeyPair, type ExternalKey, type KeyPair, pgpKeyPair, readExternalKey } from '../sign/key-pairs';
import { addToSection } from '../update/yaml-edits';
import { openWorkspace, type TreeFlags } from '../workspace';
import { type FileChange, isTaken, writeFiles } from '../write';

interface KeygenFlags extends TreeFlags {
  readonly name?: string;
  readonly output?: string;
  readonly next?: boolean;
  readonly publicKey?: string;
  readonly command?: string;
}

interface KeyKind {
  /** The sections of the Pkgfile whose `publicKey` names such a key. */
  readonly sections: readonly FormatName[];
  readonly secret: string;
  readonly endings: readonly [ofPrivate: string, ofPublic: string];
  readonly generate: (owner: string, fileName: string, external: ExternalKey | undefined) => KeyPair | Promise<KeyPair>;
}

const KEY_KINDS: readonly KeyKind[] = [
  {
    sections: ['apk'],
    secret: SIGNING_SECRET,
    endings: ['.rsa', '.rsa.pub'],
    generate: (_owner, _fileName, external) => apkKeyPair(external),
  },
  {
    sections: ['deb', 'rpm'],
    secret: PGP_SIGNING_SECRET,
    endings: ['.private.asc', '.asc'],
    generate: pgpKeyPair,
  },
];

/**
 * Returns the kinds of signing key that the tree could use but does not have yet, each with the Pkgfile sections that
 * need it. One secret signs all distributions of a format, so if only some of them name a key, this prints a warning
 * and asks for no second key. A tree of melange files gets an OpenPGP key only if it has a section for DEB or RPM,
 * because adding such a section makes `validate` check every file for that format.
 */
function missingKeys(distributions: readonly Distribution[], hasMelangeFiles: boolean): KeyKind[] {
  return KEY_KINDS.flatMap((kind) => {
    const uses = kind.sections.flatMap((section) =>
      distributions
        .filter(({ format = section }) => format === section)
        .filter((one) => !hasMelangeFiles || section === 'apk' || one[section])
        .map((one) => ({ name: one.format && one.name, section, key: one[section]?.publicKey?.[0] })),
    );
    const named = uses.find(({ key }) => key)?.key;
    const unsigned = uses.flatMap(({ name, key }) => (name && !key ? name : []));
    if (named && unsigned.length > 0)
      console.error(
        paint('yellow', `warning: no key signs ${unsigned.join(', ')}; add "publicKey: ${named.value}" there`),
      );
    return named || uses.length === 0 ? [] : { ...kind, sections: [...new Set(uses.map(({ section }) => section))] };
  });
}

/** Returns the kinds of signing key that the tree has, each with the Pkgfile sections that name one. */
function presentKeys(distributions: readonly Distribution[]): KeyKind[] {
  return KEY_KINDS.flatMap((kind) => {
    const sections = kind.sections.filter((section) =>
      distributions.some((one) => (one.format ?? section) === section && one[section]?.publicKey),
    );
    return sections.length > 0 ? { ...kind, sections } : [];
  });
}

export async function keygen(flags: KeygenFlags): Promise<void> {
  if ((flags.publicKey === undefined) !== (flags.command === undefined))
    refuse('BadOption', '--public-key and --command need each other');
  const external = flags.publicKey === undefined ? undefined : readExternalKey(flags.publicKey, flags.command ?? '');
  const workspace = await openWorkspace(flags);
  const { pkgfile, diagnostics } = workspace.catalogs.tree;
  if (!pkgfile || !workspace.pkgfile)
    throw new InputError(
      diagnostics.length > 0
        ? diagnostics
        : [{ code: 'NoPkgfile', message: 'keygen needs a Pkgfile to name the key in' }],
    );
  const root = realpathSync(flags.root);
  const name = flags.name ?? basename(root).replace(/[^\w.+-]/g, '-');
  if (!PLAIN_NAME.test(name))
    refuse('BadOption', `${quoted(name)} cannot name a key; give --name with letters, digits and . _ + -`);
  const folder = resolve(flags.output ?? dirname(root));
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    refuse('BadOption', `--output ${quoted(folder)} is not a folder`);
  if (`${realpathSync(folder)}/`.startsWith(join(root, '/')))
    refuse('BadOption', 'a private key must stay outside the tree; give another --output');
  // In a container, the folder above a mounted tree is lost with the container.
  if (!flags.output && !external && folder === '/') refuse('BadOption', 'say with --output where the private key goes');

  const { path } = workspace.pkgfile;
  let { bytes } = workspace.pkgfile;
  const files: FileChange[] = [];
  const advice: string[] = [];
  const { distributions } = workspace.catalogs;
  for (const kind of flags.next ? presentKeys(distributions) : missingKeys(distributions, !!pkgfile.melange)) {
    const [privatePath, publicName] = [join(folder, name + kind.endings[0]), name + kind.endings[1]];
    const { privateKey, publicKey } = await kind.generate(pkgfile.maintainer?.value ?? name, publicName, external);
    if (privateKey) files.push({ path: privatePath, before: undefined, after: privateKey, mode: 0o600 });
    files.push({ path: join(root, publicName), before: undefined, after: publicKey, mode: 0o644 });
    if (flags.next) {
      advice.push(
        `Add ${publicName} to "publicKey" under ${kind.sections.join(' and ')}. The first key of that list signs.`,
      );
      continue;
    }
    for (const section of kind.sections) bytes = addToSection(path, bytes, section, 'publicKey', publicName);
    const edited = pkgfileShape.read(parseYaml(verbatim(decodeText(path, bytes))), new Diagnostics(), path);
    if (kind.sections.some((section) => edited?.[section]?.publicKey?.[0]?.value !== publicName))
      refuse('CannotUpdate', '"publicKey" cannot be added to this file; nothing was written', Place.ofPath(path));
    advice.push(
      `To sign ${kind.sections.join(' and ')}, build with: ${external ? '--build-arg PKGSMITH_UNSIGNED=1, and then run pkgsmith sign' : `--secret id=${kind.secret},src=${relative(root, privatePath)}`}`,
    );
  }
  if (files.length === 0)
    refuse(
      'BadOption',
      flags.next
        ? `${path} names no key yet, so leave out --next`
        : `${path} names its keys already; to make their successors, give --next and another --name`,
    );
  const existing = files.map((file) => file.path).filter(isTaken);
  if (existing.length > 0) refuse('BadOption', `nothing was written, because these exist: ${existing.join(', ')}`);
  const pkgfilePath = resolve(flags.root, path);
  writeFiles(flags.next ? files : [...files, { path: pkgfilePath, before: workspace.pkgfile.bytes, after: bytes }]);
  for (const file of files) console.log(`wrote ${relative('.', file.path)}`);
  if (!flags.next) console.log(`updated ${relative('.', pkgfilePath)}`);
  for (const line of advice) console.error(line);
}
