import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parsePackageInfo } from '../../lib/apk/package-info';
import { collecting, TarReader } from '../../lib/io/tar-reader';
import { MACHINE } from '../sandbox/apk-files';
import { NONCE } from './files';

/** A melange file with these steps. Text stands for a step that runs it. */
export function melangeFile(name, steps, { package: own = {}, packages = [], ...more } = {}) {
  return {
    package: { name, version: '1.0', epoch: 0, copyright: [{ license: 'MIT' }], ...own },
    environment: { contents: { packages: ['busybox', ...packages] }, environment: { NONCE } },
    pipeline: steps.map((step) => (typeof step === 'string' ? { runs: step } : step)),
    ...more,
  };
}

/** A command that puts what another prints into the current package, as /usr/share/NAME. */
export const keep = (name, command) =>
  `mkdir -p \${{targets.contextdir}}/usr/share && { ${command}; } > \${{targets.contextdir}}/usr/share/${name}`;

/** The APKs of a repository by name, each with its .PKGINFO and its entries. */
export function apksIn(repository, machine = MACHINE) {
  const folder = join(repository, machine);
  const read = (file) => {
    const entries = {};
    const reader = new TarReader((header) => {
      const entry = (entries[header.path.toString()] = { ...header, link: header.link.toString() });
      return collecting((content) => (entry.text = content.toString()));
    });
    reader.write(gunzipSync(readFileSync(join(folder, file))));
    const info = parsePackageInfo(entries['.PKGINFO'].text);
    const files = Object.keys(entries).filter((path) => !/^\.|\/$|^var\/lib\/db\/sbom/.test(path));
    return [info.pkgname, { info, entries, files }];
  };
  return Object.fromEntries(
    readdirSync(folder)
      .filter((name) => name.endsWith('.apk'))
      .map(read),
  );
}

/** Debian's BusyBox does not tell a compressed archive by itself, so GNU's tar comes with wget. */
export const WITH_GIT = { git: ['git'], wget: ['tar', 'gzip'] };
