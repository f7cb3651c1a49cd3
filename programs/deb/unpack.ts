// Unpacks DEBs into a root and records them as installed, without running dpkg or any script.
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { RootPaths } from '../../lib/apk/install/root-paths';
import { checkedTar, membersOfDeb } from '../../lib/deb/archive';
import { collecting, type ContentSink } from '../../lib/io/tar-reader';
import type { DebFile, UnpackSpec } from '../../roots/deb/specs';
import { RootFiles } from '../root/root-files';
import { linkAlternatives } from './alternatives';
import { checkHash, extractTar, mergeUsr } from './prepare';

/** The files of a DEB's control archive, by name. */
export async function controlFilesOf(path: string): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  const keep = (inner: string): ContentSink => collecting((content) => files.set(inner, content));
  for await (const chunk of checkedTar(path, membersOfDeb(path).control, keep)) void chunk;
  return files;
}

async function unpackOne(file: DebFile, root: string, isSysroot = false): Promise<void> {
  checkHash(file);
  const [control, paths] = [await controlFilesOf(file.path), [] as string[]];
  await extractTar(
    checkedTar(file.path, membersOfDeb(file.path).data, (path) => void paths.push(`/${path || '.'}\n`)),
    root,
  );
  const database = join(root, 'var/lib/dpkg');
  mkdirSync(join(database, 'info'), { recursive: true });
  writeFileSync(join(database, `info/${file.name}.list`), paths.join(''), 'latin1');
  writeFileSync(join(database, `info/${file.name}.md5sums`), control.get('md5sums') ?? '');
  if (isSysroot) {
    for (const [name, content] of [...control].filter(([name]) => name === 'shlibs' || name === 'symbols'))
      writeFileSync(join(database, `info/${file.name}.${name}`), content);
    linkAlternatives(control.get('postinst')?.toString() ?? '', root);
  }
  appendFileSync(
    join(database, 'status'),
    `${control.get('control')?.toString().trim()}\nStatus: install ok installed\n\n`,
  );
}

/** Makes the files that nearly every program needs, and that only the scripts of base-passwd and ca-certificates would. */
function standInForScripts(files: RootFiles): void {
  for (const name of ['passwd', 'group']) {
    const master = files.read(`usr/share/base-passwd/${name}.master`);
    if (master && !files.find(`etc/${name}`)) files.write(`etc/${name}`, master);
  }
  const store = 'usr/share/ca-certificates';
  const certificates = files
    .list(store)
    .flatMap((folder) => files.list(`${store}/${folder}`).map((name) => `${store}/${folder}/${name}`))
    .filter((path) => path.endsWith('.crt'));
  if (certificates.length > 0)
    files.write(
      'etc/ssl/certs/ca-certificates.crt',
      certificates.map((path) => `${files.read(path).trimEnd()}\n`).join(''),
    );
}

export async function unpackDebs(
  { packages, architecture, allNames, isSysroot }: UnpackSpec,
  root: string,
): Promise<void> {
  if (allNames) mergeUsr(root, architecture, isSysroot ? ['usr-is-merged'] : allNames);
  for (const file of packages)
    await unpackOne(file, root, isSysroot).catch((error: Error) => {
      throw new Error(`cannot use ${file.name} ${file.version}: ${error.message}`, { cause: error });
    });
  standInForScripts(new RootFiles(root, new RootPaths(root)));
}
