// Gives a melange file a new version or epoch, and renews its checksums and commits.
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, Place, verbatim } from '../../lib/diagnostics/place';
import { addressesOfSource } from '../../lib/net/mirrors';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import { withoutCredentials } from '../../lib/net/address';
import { APK_VERSION } from '../../recipes/format/apk-names';
import { decodeText } from '../../recipes/load/encoding';
import { settled } from '../../recipes/load/file-tree';
import type { ListedFile } from '../../recipes/load/melange-files';
import { MelangeFiles } from '../../recipes/melange/files';
import type { MelangeFile } from '../../recipes/melange/format/file';
import { readMelangeFile } from '../../recipes/melange/read';
import { parseYaml } from '../../recipes/yaml';
import type { YamlEntry, YamlNode } from '../../recipes/yaml/node';
import { paint } from '../colour';
import { replaceChecksums } from '../update/rewrite';
import { addBeside, replaceValue } from '../update/yaml-edits';
import { type MelangeDownload, melangeDownloads } from '../upstream/melange-downloads';
import { type RefKind, Servers } from '../upstream/servers';

function read(path: string, bytes: Uint8Array): MelangeFile {
  return (
    readMelangeFile(decodeText(path, bytes)) ??
    refuse('MissingKey', 'a melange file needs "package"', Place.ofPath(path))
  );
}

/** Returns the file's bytes with a new value for `package.version` or `package.epoch`. */
function withValue(path: string, bytes: Uint8Array, key: 'version' | 'epoch', value: string): Uint8Array {
  const valueIn = (node: YamlNode | undefined, name: string): YamlEntry | undefined =>
    node?.kind === 'mapping' ? node.entries.get(name) : undefined;
  const main = valueIn(parseYaml(verbatim(decodeText(path, bytes))), 'package')?.value;
  const [node, version] = [valueIn(main, key)?.value, valueIn(main, 'version')];
  const edited = node
    ? node.kind === 'scalar' && !node.value.includes('${{') && replaceValue(bytes, node, value, key === 'version')
    : value === '0'
      ? bytes
      : version && addBeside(bytes, version.key, `${key}: ${value}`, 'below');
  const { epoch, version: now } = edited ? read(path, edited).package : {};
  if (edited && (key === 'epoch' ? String(epoch) : now?.value) === value) return edited;
  return refuse(
    'CannotUpdate',
    `this ${key} is not written out, so it cannot be changed; nothing was written`,
    (node ?? main)?.at,
  );
}

async function commitOf({ url, ref = '' }: MelangeDownload, servers: Servers): Promise<string> {
  const [, kind, name = ''] = /^(tags|heads)\/(.*)$/s.exec(ref) ?? [];
  const refs = await servers.refs(url.value, kind as RefKind);
  const message = `${withoutCredentials(url.value)} has no ${kind === 'tags' ? 'tag' : 'branch'} ${quoted(name)}${didYouMean(name, refs.keys())}; nothing was written`;
  return refs.get(name) ?? refuse('CannotUpdate', message, url.at);
}

/**
 * Renews the checksums and commits of the downloads that `isStale` selects. A checkout without a tag or a branch keeps
 * its commit.
 */
export async function renewPins(
  path: string,
  bytes: Uint8Array,
  files: MelangeFiles,
  servers: Servers,
  isStale: (download: MelangeDownload) => boolean,
): Promise<Uint8Array> {
  const downloads = melangeDownloads(read(path, bytes), files).filter(({ pins }) => pins.size > 0);
  const stale = new Set(
    downloads.filter((download) => (download.kind === 'fetch' || download.ref) && isStale(download)),
  );
  const answers = await servers.checksums(
    [...stale]
      .filter(({ kind }) => kind === 'fetch')
      .map(({ url }) => ({
        kind: 'file',
        url,
        at: url.at,
        addresses: addressesOfSource(url, servers.mirrors),
        extract: false,
        strip: 0,
        isKeptAsSent: true,
      })),
  );
  const wanted = new Map<string, LocatedString>();
  for (const download of downloads) {
    for (const [name, { value: old, at }] of download.pins) {
      const value = !stale.has(download)
        ? old.toLowerCase()
        : name === 'commit'
          ? await commitOf(download, servers)
          : (answers.get(download.url.value)?.[name as 'sha256' | 'sha512'] ?? old);
      const rival = wanted.get(old.toLowerCase());
      if (rival && rival.value !== value)
        refuse('CannotUpdate', `two downloads share this ${name}, and would now differ; nothing was written`, at, [
          rival.at,
        ]);
      wanted.set(old.toLowerCase(), { value, at });
    }
  }
  const unwritten = new Map([...wanted].filter(([old, { value }]) => old !== value));
  const renewed = replaceChecksums(bytes, (old) =>
    unwritten.has(old.toLowerCase()) ? (wanted.get(old.toLowerCase())?.value ?? old) : old,
  );
  for (const { pins } of melangeDownloads(read(path, renewed), files)) {
    for (const [name, { value, at }] of pins) {
      const missed = unwritten.get(value.toLowerCase());
      if (missed)
        refuse(
          'CannotUpdate',
          `this ${name} is not written out in ${path}; it should be ${missed.value}, and nothing was written`,
          at,
        );
    }
  }
  return renewed;
}

/**
 * Returns a melange file with a new version. As in melange, a bump to the current version raises the epoch, and a bump
 * to any other version resets the epoch to 0.
 */
export async function bumpMelangeFile(
  { path, content }: ListedFile,
  version: string | undefined,
  files: MelangeFiles,
  servers: Servers,
): Promise<Uint8Array> {
  const bytes = settled(content);
  const file = read(path, bytes);
  if (version === undefined || version === file.package.version.value)
    return withValue(path, bytes, 'epoch', String(file.package.epoch + 1));
  if (!APK_VERSION.test(version))
    refuse(
      'NotPackageable',
      `APK cannot express the version ${quoted(version)}; nothing was written`,
      file.package.version.at,
    );
  const edited = withValue(path, withValue(path, bytes, 'version', version), 'epoch', '0');
  const before = new Map(melangeDownloads(file, files).map((download) => [download.key, download]));
  const hasMoved = ({ key, url, ref }: MelangeDownload): boolean =>
    before.get(key)?.url.value !== url.value || before.get(key)?.ref !== ref;
  const downloads = melangeDownloads(read(path, edited), files);
  if (downloads.length > 0 && !downloads.some(hasMoved)) {
    const message = `no download depends on the version, so ${version} would be built from the old sources; nothing was written. Edit the step, and run \`pkgsmith update ${path}\``;
    refuse('CannotUpdate', message, downloads[0]?.url.at);
  }
  if (downloads.some((download) => download.hasCherryPicks && hasMoved(download)))
    console.error(paint('yellow', `note: ${path} has cherry-picks, which ${version} may have already`));
  return renewPins(path, edited, files, servers, hasMoved);
}
