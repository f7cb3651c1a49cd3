import { generateKeyPairSync } from 'node:crypto';
import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { Diagnostics, InputError, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { Place, verbatim } from '../../lib/diagnostics/place';
import { loadOpenPgp } from '../../lib/pgp/verify';
import { PGP_SIGNING_SECRET, SIGNING_SECRET } from '../../packaging/contract/names';
import { PLAIN_NAME } from '../../recipes/format/apk-names';
import type { Distribution } from '../../recipes/format/distribution';
import type { FormatName } from '../../recipes/format/format-names';
import { type Pkgfile, pkgfileShape } from '../../recipes/format/pkgfile';
import { decodeText } from '../../recipes/load/encoding';
import { parseYaml } from '../../recipes/yaml';
import { paint } from '../colour';
import { addToSection } from '../update/yaml-edits';
import { openWorkspace, type TreeFlags } from '../workspace';
import { type FileChange, isTaken, writeFiles } from '../write';

interface KeygenFlags extends TreeFlags {
  readonly name?: string;
  readonly output?: string;
}

/** A new key, as the text of its two files. */
interface KeyPair {
  readonly privateKey: string;
  readonly publicKey: string;
}

interface KeyKind {
  /** The sections of the Pkgfile whose `publicKey` names such a key. */
  readonly sections: readonly FormatName[];
  readonly secret: string;
  readonly endings: readonly [ofPrivate: string, ofPublic: string];
  generate(name: string, pkgfile: Pkgfile): KeyPair | Promise<KeyPair>;
}

const KEY_KINDS: readonly KeyKind[] = [
  {
    sections: ['apk'],
    secret: SIGNING_SECRET,
    endings: ['.rsa', '.rsa.pub'],
    generate: () =>
      generateKeyPairSync('rsa', {
        modulusLength: 4096,
        privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
        publicKeyEncoding: { type: 'spki', format: 'pem' },
      }),
  },
  {
    sections: ['deb', 'rpm'],
    secret: PGP_SIGNING_SECRET,
    endings: ['.private.asc', '.asc'],
    // The key is RSA without subkeys: every version of apt and rpm accepts RSA, and older versions accept no subkey.
    generate(name, { maintainer }) {
      const [, owner = maintainer?.value ?? name, email] =
        /^(.*?)\s*<([^<>\s]+@[^<>\s]+)>$/.exec(maintainer?.value ?? '') ?? [];
      return loadOpenPgp().generateKey({
        type: 'rsa',
        rsaBits: 4096,
        userIDs: { name: owner, email },
        subkeys: [],
        config: { nonDeterministicSignaturesViaNotation: false },
      });
    },
  },
];

/**
 * Returns the kinds of signing key that the tree could use but does not have yet, each with the Pkgfile sections that
 * need it. One secret signs all distributions of a format, so if only some of them name a key, this prints a warning
 * and asks for no second key.
 */
function missingKeys(distributions: readonly Distribution[]): KeyKind[] {
  return KEY_KINDS.flatMap((kind) => {
    const uses = kind.sections.flatMap((section) =>
      distributions
        .filter(({ format = section }) => format === section)
        .map((one) => ({ name: one.format && one.name, section, key: one[section]?.publicKey })),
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

export async function keygen(flags: KeygenFlags): Promise<void> {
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
  if (!flags.output && folder === '/') refuse('BadOption', 'say with --output where the private key goes');

  const { path } = workspace.pkgfile;
  let { bytes } = workspace.pkgfile;
  const files: FileChange[] = [];
  const advice: string[] = [];
  for (const kind of missingKeys(workspace.catalogs.distributions)) {
    const [privatePath, publicName] = [join(folder, name + kind.endings[0]), name + kind.endings[1]];
    const { privateKey, publicKey } = await kind.generate(name, pkgfile);
    files.push(
      { path: privatePath, before: undefined, after: privateKey, mode: 0o600 },
      { path: join(root, publicName), before: undefined, after: publicKey, mode: 0o644 },
    );
    for (const section of kind.sections) bytes = addToSection(path, bytes, section, 'publicKey', publicName);
    const edited = pkgfileShape.read(parseYaml(verbatim(decodeText(path, bytes))), new Diagnostics(), path);
    if (kind.sections.some((section) => edited?.[section]?.publicKey?.value !== publicName))
      refuse('CannotUpdate', '"publicKey" cannot be added to this file; nothing was written', Place.ofPath(path));
    advice.push(
      `To sign ${kind.sections.join(' and ')}, build with: --secret id=${kind.secret},src=${relative(root, privatePath)}`,
    );
  }
  if (files.length === 0)
    refuse('BadOption', `${path} names its keys already; to make a new one, remove its "publicKey" first`);
  const existing = files.map((file) => file.path).filter(isTaken);
  if (existing.length > 0) refuse('BadOption', `nothing was written, because these exist: ${existing.join(', ')}`);
  const pkgfilePath = resolve(flags.root, path);
  writeFiles([...files, { path: pkgfilePath, before: workspace.pkgfile.bytes, after: bytes }]);
  for (const file of files) console.log(`wrote ${relative('.', file.path)}`);
  console.log(`updated ${relative('.', pkgfilePath)}`);
  for (const line of advice) console.error(line);
}
