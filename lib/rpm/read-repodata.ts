// Reads the XML files under repodata/.
import { GENERATION_TAG, type ListedIndex, OPERATORS, ROOT_ELEMENTS, RPM_INDEXES, type RpmIndexName } from './repodata';

interface XmlElement {
  readonly name: string;
  readonly attributes: Partial<Record<string, string>>;
  readonly children: XmlElement[];
  text: string;
}

/** A parser that takes a document in pieces. `end` returns the root element, without its children. */
interface XmlReader {
  write(piece: string): void;
  end(): XmlElement;
}

/** Makes a parser that visits each child of the root, with the offsets at which the child starts and ends. */
function readerOf(rootName: string, visit: (child: XmlElement, start: number, end: number) => void): XmlReader {
  // The types of sax lack the option that refuses HTML's entities.
  const parser = (require('sax') as typeof import('sax')).parser(true, { strictEntities: true } as object);
  const open: XmlElement[] = [];
  let root: XmlElement | undefined;
  let start = 0;
  parser.onerror = ({ message }) => {
    throw new Error(`it is cut or malformed XML, at line ${parser.line + 1}: ${message.split('\n')[0]}`);
  };
  parser.onopentag = ({ name, attributes }) => {
    const element = { name, attributes: attributes as XmlElement['attributes'], children: [], text: '' };
    if (open.length === 0 && root) parser.onerror(new Error('Second root element'));
    if (open.length === 1) start = parser.startTagPosition - 1;
    if (open.length >= 2) open.at(-1)?.children.push(element);
    root ??= element;
    open.push(element);
  };
  parser.ontext = parser.oncdata = (text) => {
    const element = open.at(-1);
    if (open.length >= 3 && element) element.text += text;
  };
  parser.onclosetag = () => {
    const element = open.pop();
    if (element && open.length === 1) visit(element, start, parser.position);
  };
  return {
    write: (piece) => void parser.write(piece),
    end() {
      parser.close();
      if (root?.name !== rootName) throw new Error(`its root element is not <${rootName}>`);
      return root;
    },
  };
}

/** Visits each child of the root, with its source text, and returns the root. */
function parse(xml: string, rootName: string, visit: (child: XmlElement, source: string) => void): XmlElement {
  const reader = readerOf(rootName, (child, start, end) => visit(child, xml.slice(start, end)));
  reader.write(xml);
  return reader.end();
}

const childOf = (parent: XmlElement | undefined, name: string): XmlElement | undefined =>
  parent?.children.find((child) => child.name === name);

/**
 * Reads the path and the SHA-256 of the file that an element describes. The path is always inside the repository, even
 * if `xml:base` names another address.
 */
function placeIn(element: XmlElement | undefined, what: string): { path: string; sha256: string } {
  const checksum = childOf(element, 'checksum');
  if (checksum?.attributes.type !== 'sha256') throw new Error(`it has no SHA-256 of ${what}`);
  return { path: pathIn(element, what), sha256: checksum.text.trim() };
}

function pathIn(element: XmlElement | undefined, what: string): string {
  const path = childOf(element, 'location')?.attributes.href ?? '';
  if (/^(\/|$)|(^|\/)\.\.\//.test(path)) throw new Error(`it has no file inside the repository for ${what}`);
  return path;
}

function childrenOfRepomd(xml: string): XmlElement[] {
  const children: XmlElement[] = [];
  parse(xml, 'repomd', (child) => children.push(child));
  return children;
}

const dataOf = (children: readonly XmlElement[], type: RpmIndexName): XmlElement | undefined =>
  children.find(({ name, attributes }) => name === 'data' && attributes.type === type);

/** Finds the primary index of another system's repository, which may have another kind of hash than SHA-256. */
export function primaryInRepomd(xml: string): { path: string; sha256?: string } {
  const data = dataOf(childrenOfRepomd(xml), 'primary');
  const checksum = childOf(data, 'checksum');
  const sha256 = checksum?.attributes.type === 'sha256' ? checksum.text.trim() : undefined;
  return { path: pathIn(data, 'the index primary'), sha256 };
}

/** The date of repomd.xml in seconds since 1970, and the number of builds that have added packages. */
export function stampsOfRepomd(xml: string): { date: number; generation: number } {
  const children = childrenOfRepomd(xml);
  const tags = children.flatMap((child) => (child.name === 'tags' ? child.children : []));
  const tag = tags.find(({ text }) => text.startsWith(GENERATION_TAG));
  return {
    date: Math.floor(Number(childOf(dataOf(children, 'primary'), 'timestamp')?.text)) || 0,
    generation: Number(tag?.text.slice(GENERATION_TAG.length)) || 0,
  };
}

export function readRepomd(xml: string): ListedIndex[] {
  const children = childrenOfRepomd(xml);
  return RPM_INDEXES.map((name) => ({ name, ...placeIn(dataOf(children, name), `the index ${name}`) }));
}

/** Reads each `<package>` of `index`, which has one character for each byte, and checks their count. */
function mapPackages<Value>(
  name: RpmIndexName,
  index: string,
  read: (element: XmlElement, source: string) => Value,
): Value[] {
  const xml = new TextDecoder('utf-8', { fatal: true }).decode(Buffer.from(index, 'latin1'));
  const values: Value[] = [];
  const root = parse(xml, ROOT_ELEMENTS[name], (child, source) => {
    if (child.name === 'package') values.push(read(child, source));
  });
  if (Number(root.attributes.packages) !== values.length)
    throw new Error('it does not have as many packages as it says');
  return values;
}

/** The `<package>` elements of an index, as they are written. */
export const packageElements = (name: RpmIndexName, index: string): string[] =>
  mapPackages(name, index, (_, source) => `${source}\n`);

/** A package in the primary index. Its version has the release, and the epoch unless that is 0. */
export type ListedRpm = Record<'name' | 'version' | 'architecture' | 'path' | 'sha256', string> &
  Record<'depends' | 'provides', string[]>;

/** The relations under one element of `<format>`, spelt as in a spec file. */
const relationsIn = (list: XmlElement | undefined): string[] =>
  (list?.children ?? []).map(({ attributes: { name = '', flags, epoch = '0', ver, rel } }) => {
    const operator = Object.keys(OPERATORS).find((one) => OPERATORS[one] === flags);
    return operator ? `${name} ${operator} ${epoch === '0' ? '' : `${epoch}:`}${ver}${rel ? `-${rel}` : ''}` : name;
  });

const filesIn = (parent: XmlElement | undefined): string[] =>
  (parent?.children ?? []).flatMap(({ name, text }) => (name === 'file' ? text : []));

/** Reads a `<package>` of the primary index, apart from the place of its file. */
function relationsOfPackage(element: XmlElement): Omit<ListedRpm, 'path' | 'sha256'> {
  const [name = '', architecture = ''] = ['name', 'arch'].map((key) => childOf(element, key)?.text);
  const { epoch = '0', ver = '', rel = '' } = childOf(element, 'version')?.attributes ?? {};
  const format = childOf(element, 'format');
  const commands = filesIn(format).filter((path) => path.includes('bin/'));
  const depends = relationsIn(childOf(format, 'rpm:requires'));
  const provides = [...relationsIn(childOf(format, 'rpm:provides')), ...commands];
  return { name, version: `${epoch === '0' ? '' : `${epoch}:`}${ver}-${rel}`, architecture, depends, provides };
}

/** Reads each package of the primary index, with its element as it is written and the files that the element lists. */
export const readPrimaryWithSources = (index: string): { rpm: ListedRpm; source: string; files: string[] }[] =>
  mapPackages('primary', index, (element, source) => {
    const relations = relationsOfPackage(element);
    const rpm = { ...relations, ...placeIn(element, relations.name) };
    return { rpm, source: `${source}\n`, files: filesIn(childOf(element, 'format')) };
  });

export const readPrimary = (index: string): ListedRpm[] => readPrimaryWithSources(index).map(({ rpm }) => rpm);

/**
 * Reads the index filelists or other. Under the hash of each package it gives the element as it is written, and the
 * package's files that are among `wanted`.
 */
export function readPackagesById(
  name: RpmIndexName,
  index: string,
  wanted: ReadonlySet<string>,
): Map<string | undefined, { source: string; files: string[] }> {
  return new Map(
    mapPackages(name, index, (element, source) => [
      element.attributes.pkgid,
      { source: `${source}\n`, files: filesIn(element).filter((path) => wanted.has(path)) },
    ]),
  );
}

/** Visits each package of a primary index of any size, without keeping the index in memory. */
export async function streamPrimary(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  visit: (rpm: Omit<ListedRpm, 'path' | 'sha256'>) => void,
): Promise<void> {
  const reader = readerOf(ROOT_ELEMENTS.primary, (element) => {
    if (element.name !== 'package') return;
    const rpm = relationsOfPackage(element);
    visit({ ...rpm, provides: [...rpm.provides, ...filesIn(childOf(element, 'format'))] });
  });
  const decoder = new TextDecoder();
  for await (const chunk of chunks) reader.write(decoder.decode(chunk, { stream: true }));
  reader.end();
}
