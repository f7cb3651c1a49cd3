// Makes APKs and indexes in memory. Unlike the product's writer, it makes faulty ones as readily as sound ones.
import { createHash, createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { indexSection } from '../../lib/apk/index-file';
import { type PackageInfo, recordOf } from '../../lib/apk/package-info';
import { controlSection } from '../../lib/apk/package-writer';
import { checksumOf } from '../../lib/apk/sections';
import { signatureSection } from '../../lib/apk/signature';
import { END_OF_ARCHIVE, padding, type TarEntry, tarHeader } from '../../lib/io/tar';

export const MACHINE = process.arch === 'arm64' ? 'aarch64' : 'x86_64';

export type Item =
  string | Buffer | (Partial<Omit<TarEntry, 'link'>> & { readonly link?: string; readonly content?: string | Buffer });

export interface Apk {
  readonly fileName: string;
  readonly bytes: Buffer;
  readonly record: string;
}

export interface Description extends Partial<PackageInfo> {
  /** A path that ends with a slash is a folder. Parents are added. */
  readonly files?: Readonly<Record<string, Item>>;
  /** The compressed data section, in place of `files`. */
  readonly data?: Buffer;
  readonly scripts?: Record<string, string>;
}

function dataOf(files: NonNullable<Description['files']>): { data: Buffer; size: number } {
  const folders = new Set<string>();
  const parts = Object.entries(files).flatMap(([path, item]) => {
    const {
      content = '',
      link,
      ...more
    } = typeof item === 'string' || Buffer.isBuffer(item) ? { content: item, link: undefined } : item;
    const parents = Array.from(path.matchAll(/\/(?=.)/g), ({ index }) => path.slice(0, index + 1)).filter(
      (one) => !folders.has(one),
    );
    for (const folder of [...parents, path]) folders.add(folder);
    const bytes = Buffer.from(content);
    const type = path.endsWith('/') ? 'directory' : link ? 'symlink' : 'file';
    const entry = {
      path: Buffer.from(path),
      type,
      mode: link ? 0o777 : 0o755,
      time: 1,
      size: bytes.length,
      ...more,
    } as const;
    const checksum = Buffer.from(
      createHash('sha1')
        .update(link ?? bytes)
        .digest('hex'),
    );
    const records = new Map([
      ...(type === 'directory' ? [] : [['APK-TOOLS.checksum.SHA1', checksum] as const]),
      ...(entry.records ?? []),
    ]);
    return [
      ...parents.map((parent) => tarHeader({ path: Buffer.from(parent), type: 'directory', mode: 0o755, time: 1 })),
      tarHeader({ ...entry, records, link: link ? Buffer.from(link) : undefined }),
      bytes,
      padding(bytes.length),
    ];
  });
  const tar = Buffer.concat([...parts, END_OF_ARCHIVE]);
  return { data: gzipSync(tar, { level: 1 }), size: tar.length };
}

export function makeApk(
  pkgname: string,
  pkgver = '1.0-r0',
  { files = {}, data: given, scripts, ...more }: Description = {},
): Apk {
  const { data, size } = given ? { data: given, size: 1 } : dataOf(files);
  const datahash = createHash('sha256').update(data).digest('hex');
  const usual = {
    arch: MACHINE,
    size,
    origin: pkgname,
    pkgdesc: pkgname,
    builddate: 1,
    license: 'MIT',
    depend: [],
    provides: [],
  };
  const info = { pkgname, pkgver, ...usual, datahash, ...more };
  const control = controlSection(info, scripts);
  const bytes = Buffer.concat([control, data]);
  return {
    fileName: `${pkgname}-${pkgver}.apk`,
    bytes,
    record: `${recordOf(info, checksumOf(control), bytes.length)}\n`,
  };
}

export function newKey(): { publicKey: string; privateKey: string } {
  return generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
  });
}

export const KEY_NAME = 'test.rsa.pub';

/** Without a key it is unsigned. */
export function makeIndex(records: readonly (string | Buffer)[], privateKey?: string): Buffer {
  const section = indexSection(
    Buffer.concat(records.map((record) => (typeof record === 'string' ? Buffer.from(record) : record))),
    1,
  );
  return privateKey
    ? Buffer.concat([signatureSection(section, KEY_NAME, createPrivateKey(privateKey), 1), section])
    : section;
}

/** The files of a repository, by their paths. */
export function repositoryOf(
  apks: readonly Apk[],
  privateKey?: string,
  architecture = MACHINE,
): Record<string, Buffer> {
  return Object.fromEntries([
    [
      `${architecture}/APKINDEX.tar.gz`,
      makeIndex(
        apks.map(({ record }) => record),
        privateKey,
      ),
    ],
    ...apks.map(({ fileName, bytes }) => [`${architecture}/${fileName}`, bytes]),
  ]) as Record<string, Buffer>;
}
