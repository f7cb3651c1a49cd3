// Checks that a package has the files that its `services`, `alternatives` and `config` name.
import type { PackedFile } from '../../../lib/apk/package-writer';
import { modeOf } from '../../../lib/io/files';
import { NO_SETUP, type Service } from '../../../lib/setup/declarations';
import { countDeclarations, type DeclaringKey } from '../../../packaging/contract/declarations';
import type { FilesSpec } from '../../../packaging/contract/specs';
import { pathMatcher } from '../../../recipes/format/glob';
import { DeclarationFault } from '../declaration-fault';

const UNIT_FOLDERS = ['usr/lib', 'lib', 'etc'].map((prefix) => `${prefix}/systemd/system`);

export const openrcPathOf = (name: string): string => `etc/init.d/${name}`;

/** The path of a unit in the package, if the package ships it. */
export const unitPathIn = (files: readonly PackedFile[], unit: string): string | undefined =>
  UNIT_FOLDERS.map((folder) => `${folder}/${unit}`).find((wanted) =>
    files.some(({ path, stat }) => path === wanted && !stat.isDirectory()),
  );

export type Unit = Service & { readonly unit: string };

export const unitsOf = ({ setup = NO_SETUP }: Pick<FilesSpec, 'setup'>): Unit[] =>
  setup.services.filter((service): service is Unit => service.unit !== undefined);

/** Throws for the first entry whose files the package lacks. Only the services of the format's `init` system count. */
export function checkDeclaredFiles(spec: FilesSpec, files: readonly PackedFile[], init: 'systemd' | 'openrc'): void {
  const { setup = NO_SETUP, config = [] } = spec;
  const fileAt = (wanted: string): PackedFile | undefined => files.find(({ path }) => path === wanted);
  const isExecutable = (file?: PackedFile): boolean =>
    file !== undefined && !file.stat.isDirectory() && (modeOf(file) & 0o100) !== 0;
  const faults: Partial<Record<DeclaringKey, (string | false | undefined)[]>> = {
    services: setup.services.map(({ unit, openrc }) =>
      init === 'systemd'
        ? unit && !unitPathIn(files, unit) && `${unit} is in none of ${UNIT_FOLDERS.join(', ')}`
        : openrc &&
          !isExecutable(fileAt(openrcPathOf(openrc))) &&
          `${openrcPathOf(openrc)} is missing or not executable`,
    ),
    alternatives: setup.alternatives.map(
      ({ link, path }) =>
        (!fileAt(path.slice(1)) && `${path} is not in the package`) ||
        (fileAt(link.slice(1)) && `${link} is in the package, and so cannot be the link of an alternative`),
    ),
    config: config.map((pattern) => {
      const matches = pathMatcher(pattern);
      return !files.some(({ path, stat }) => stat.isFile() && matches(path)) && `${pattern} matches no regular file`;
    }),
  };
  for (const [key, messages] of Object.entries(faults))
    for (const [index, message] of messages.entries())
      if (message)
        throw new DeclarationFault(`${key}: ${message}`, countDeclarations(spec, key as DeclaringKey) + index);
}
