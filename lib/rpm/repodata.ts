// Writes the XML files under repodata/. Each package is one element in each of three indexes.
import type { RpmRelation } from './relations';
import { partsOfRpmVersion, withoutEpoch } from './version';

export const RPM_INDEXES = ['primary', 'filelists', 'other'] as const;
export type RpmIndexName = (typeof RPM_INDEXES)[number];
export const ROOT_ELEMENTS = { primary: 'metadata', filelists: 'filelists', other: 'otherdata' };

const STRONG_RELATIONS = ['provides', 'requires', 'conflicts', 'obsoletes'] as const;
const RELATION_KINDS = [...STRONG_RELATIONS, 'recommends', 'suggests'] as const;

/** The metadata that a repository's indexes hold for one package, as plain data. */
export interface RpmRecord extends Readonly<Record<(typeof STRONG_RELATIONS)[number], readonly RpmRelation[]>> {
  readonly recommends?: readonly RpmRelation[];
  readonly suggests?: readonly RpmRelation[];
  readonly name: string;
  /** The version with its release, and with its epoch if it has one. */
  readonly version: string;
  readonly architecture: string;
  readonly summary: string;
  readonly description: string;
  readonly packager?: string;
  readonly url?: string;
  readonly license: string;
  readonly vendor?: string;
  readonly group: string;
  readonly source: string;
  readonly time: number;
  readonly installedSize: number;
  readonly archiveSize: number;
  readonly files: readonly { readonly path: string; readonly isFolder: boolean }[];
}

const NAMESPACE = 'http://linux.duke.edu/metadata';
export const OPERATORS: Partial<Record<string, string>> = { '<': 'LT', '<=': 'LE', '=': 'EQ', '>=': 'GE', '>': 'GT' };

const escaped = (text: string | number = ''): string =>
  String(text)
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\0-\x08\x0b-\x1f\ufffe\uffff]/g, '?');

function element(
  name: string,
  attributes: Readonly<Record<string, string | number | undefined>>,
  inner?: string,
): string {
  const written = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escaped(value)}"`,
  );
  return `<${name}${written.join('')}${inner === undefined ? '/>' : `>${inner}</${name}>`}\n`;
}

function versionAttributes(version: string): Record<string, string | undefined> {
  const { epoch = '0', version: ver, release: rel } = partsOfRpmVersion(version);
  return { epoch, ver, rel };
}

export const rpmPathOf = ({
  name,
  version,
  architecture,
}: Pick<RpmRecord, 'name' | 'version' | 'architecture'>): string =>
  `${architecture}/${name}-${withoutEpoch(version)}.${architecture}.rpm`;

export function elementsOf(
  record: RpmRecord,
  file: { sha256: string; size: number; headerStart: number; headerEnd: number },
): Record<RpmIndexName, string> {
  const { name, architecture: arch, time, files } = record;
  const texts = (values: Readonly<Record<string, string | undefined>>): string =>
    Object.entries(values)
      .map(([key, value]) => element(key, {}, escaped(value)))
      .join('');
  const fileList = (some: RpmRecord['files']): string =>
    some.map(({ path, isFolder }) => element('file', { type: isFolder ? 'dir' : undefined }, escaped(path))).join('');
  const relations = RELATION_KINDS.map((kind) => {
    const entries = (record[kind] ?? [])
      .filter((relation) => !relation.name.startsWith('rpmlib('))
      .map(({ name: other, operator, version, more }) =>
        element('rpm:entry', {
          name: other,
          flags: OPERATORS[operator ?? ''],
          ...(version && versionAttributes(version)),
          pre: more ? 1 : undefined,
        }),
      );
    return entries.length > 0 ? element(`rpm:${kind}`, {}, entries.join('')) : '';
  });
  const version = element('version', versionAttributes(record.version));
  const format = [
    texts({
      'rpm:license': record.license,
      ...(record.vendor && { 'rpm:vendor': record.vendor }),
      'rpm:group': record.group,
      'rpm:sourcerpm': record.source,
    }),
    element('rpm:header-range', { start: file.headerStart, end: file.headerEnd }),
    ...relations,
    // The primary index lists only paths under /etc/ and paths that contain bin/. Clients look for other files in the
    // filelists index.
    fileList(files.filter(({ path }) => /^\/etc\/|bin\//.test(path))),
  ];
  const primary = [
    texts({ name, arch }) + version + element('checksum', { type: 'sha256', pkgid: 'YES' }, file.sha256),
    texts({ summary: record.summary, description: record.description, packager: record.packager, url: record.url }),
    element('time', { file: time, build: time }),
    element('size', { package: file.size, installed: record.installedSize, archive: record.archiveSize }),
    element('location', { href: rpmPathOf(record) }) + element('format', {}, format.join('')),
  ];
  const identity = { pkgid: file.sha256, name, arch };
  return {
    primary: element('package', { type: 'rpm' }, primary.join('')),
    filelists: element('package', identity, version + fileList(files)),
    other: element('package', identity, version),
  };
}

export function indexXml(name: RpmIndexName, elements: readonly string[]): string {
  const attributes =
    name === 'primary'
      ? { xmlns: `${NAMESPACE}/common`, 'xmlns:rpm': `${NAMESPACE}/rpm` }
      : { xmlns: `${NAMESPACE}/${name}` };
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element(ROOT_ELEMENTS[name], { ...attributes, packages: elements.length }, `\n${elements.join('')}`)}`;
}

/** The start of the content tag in which repomd.xml counts the builds that have added packages. */
export const GENERATION_TAG = 'pkgsmith-generation-';

export interface ListedIndex {
  readonly name: RpmIndexName;
  readonly path: string;
  readonly sha256: string;
}

export function repomdXml(
  indexes: readonly (ListedIndex & { readonly size: number })[],
  time: number,
  generation = 0,
): string {
  const data = indexes.map(({ name, path, sha256, size }) =>
    element(
      'data',
      { type: name },
      element('checksum', { type: 'sha256' }, sha256) +
        element('location', { href: path }) +
        element('timestamp', {}, String(time)) +
        element('size', {}, String(size)),
    ),
  );
  const tags = generation > 0 ? element('tags', {}, element('content', {}, `${GENERATION_TAG}${generation}`)) : '';
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element('repomd', { xmlns: `${NAMESPACE}/repo` }, `\n${element('revision', {}, String(time))}${tags}${data.join('')}`)}`;
}
