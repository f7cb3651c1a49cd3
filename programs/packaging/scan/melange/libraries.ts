import { posix } from 'node:path';
import { withFile } from '../../../../lib/io/files';
import { resolvePath } from '../../../../lib/io/resolve-path';
import type { RootSpec } from '../../../../packaging/contract/specs';
import { ElfFile } from '../../elf/layout';
import { type Elf, readElf } from '../../elf/linkage';
import { configuredFolders } from '../public-folders';
import { type Scanned, withVersion } from '../scan';
import type { FileRelations } from './file-relations';

const STANDARD_FOLDERS = ['lib', 'usr/lib', 'lib64', 'usr/lib64'];
/** These libraries come with NVIDIA's driver, from the host. */
const DRIVER_LIBRARY = /^lib(cuda|cudadebugger|nvcuvid|nvoptix|nvidia-[\w-]+|\w+_nvidia)\.so\.1$/;

/** Returns the OpenSSL dependencies of a Go program that is built for FIPS, which loads OpenSSL at run time. */
function goNeeds(path: Buffer | string): string[] {
  const settings = withFile(path, 'r', (descriptor) => {
    try {
      const file = ElfFile.open(descriptor);
      const section = file?.sections().find(({ title }) => title === '.go.buildinfo');
      return section ? file?.read(section.offset, section.size).toString('latin1') : undefined;
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  });
  const isFips = /^build\t(GOEXPERIMENT=(boring|system|openssl)crypto|microsoft_systemcrypto=1)$/m.test(settings ?? '');
  return isFips && settings?.includes('\nbuild\tCGO_ENABLED=1\n')
    ? ['openssl-config-fipshardened', 'so:libcrypto.so.3']
    : [];
}

function elfAt(root: RootSpec, path: string): (Elf & { readonly full: string }) | undefined {
  const found = resolvePath([root], path);
  const elf = found?.stat.isFile() ? readElf(found.full) : undefined;
  return found && elf && { ...elf, full: found.full };
}

/**
 * Makes the function that finds the libraries which an ELF file, or a symlink to one, provides and needs. The first
 * root is the package's own.
 */
export function libraryRule(roots: readonly RootSpec[], version: string): (file: Scanned) => FileRelations {
  const build = roots.filter(({ relation }) => relation === 'self' || relation === 'family');
  const folders = [...STANDARD_FOLDERS, ...build.flatMap(configuredFolders)];
  /**
   * Returns the soname of the library that a symlink points to. Only the target's base name is used, and it is looked
   * up in the library folders of every package of the build.
   */
  const linkedName = ({ path, target }: Scanned): string | undefined =>
    target === undefined || !path.includes('.so')
      ? undefined
      : build.flatMap((root) =>
          folders.flatMap((folder) => elfAt(root, `${folder}/${posix.basename(target)}`) ?? []),
        )[0]?.soname;

  return (file) => {
    const { path, stat } = file;
    const elf = stat.isFile() || stat.isSymbolicLink() ? elfAt(roots[0] as RootSpec, path) : undefined;
    const loader = elf?.interpreter && posix.basename(elf.interpreter).replace(/^ld-musl/, 'libc.musl');
    const libraries = [loader, linkedName(file), ...(elf?.needed.filter((name) => name.includes('.so.')) ?? [])];
    const needs = libraries.flatMap((name) => (name && !DRIVER_LIBRARY.test(name) ? `so:${name}` : []));
    const soname = !elf?.interpreter || /\.so(\.|$)/.test(posix.basename(path)) ? elf?.soname : undefined;
    const provided =
      soname && !DRIVER_LIBRARY.test(soname)
        ? [withVersion(`so:${soname}`, version), `so-ver:${soname}=${version}`]
        : [];
    return {
      needs: [...needs, ...(elf ? goNeeds(elf.full) : [])],
      [folders.includes(posix.dirname(path)) ? 'provides' : 'vendors']: provided,
    };
  };
}
