import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RPM_LISTING } from '../../roots/image/specs';

export interface InstalledRpm {
  readonly name: string;
  readonly epoch?: string;
  readonly version: string;
  readonly architecture?: string;
  /** The file name of the source package. */
  readonly source?: string;
  readonly license?: string;
  readonly provides: string[];
  readonly files: string[];
}

/** Reads the list of installed packages that a root's rpm has written into a folder. */
export function readRpmListing(folder: string): InstalledRpm[] {
  const all: InstalledRpm[] = [];
  for (const line of readFileSync(join(folder, RPM_LISTING), 'utf8').split('\n')) {
    const [kind, name = '', epoch, version = '', architecture, source, license] = line
      .split('\t')
      .map((field) => (field === '(none)' ? undefined : field));
    if (kind === 'package') all.push({ name, epoch, version, architecture, source, license, provides: [], files: [] });
    else if (kind === 'provides') all.at(-1)?.provides.push(name);
    else if (kind === 'file') all.at(-1)?.files.push(name);
  }
  // rpm keeps its trusted keys as packages.
  return all.filter(({ name }) => name !== 'gpg-pubkey').sort((a, b) => (a.name < b.name ? -1 : 1));
}
