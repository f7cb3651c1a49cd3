// Reads the XML files under repodata/.
import { type ListedIndex, OPERATORS, ROOT_ELEMENTS, RPM_INDEXES, type RpmIndexName } from './repodata';

interface XmlElement {
  readonly name: string;
  readonly attributes: Partial<Record<string, string>>;
  readonly children: XmlElement[];
  text: string;
}

/** Visits each child of the root, with its source text, and returns the root. */
function parse(xml: string, rootName: string, visit: (child: XmlElement, source: string) => void): XmlElement {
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
    if (element && open.length === 1) visit(element, xml.slice(start, parser.position));
  };
  parser.write(xml).close();
  if (root?.name !== rootName) throw new Error(`its root element is not <${rootName}>`);
  return root;
}

const childOf = (parent: XmlElement | undefined, name: string): XmlElement | undefined =>
  parent?.children.find((child) => child.name === name);

/**
 * Reads the path and the SHA-256 of the file that an element describes. The path is always inside the repository, even
 * if `xml:base` names another address.
 */
function placeIn(element: XmlElement | undefined, what: string): { path: string; sha256: string } {
  const [checksum, path = ''] = [childOf(element, 'checksum'), childOf(element, 'location')?.attributes.href];
  if (checksum?.attributes.type !== 'sha256') throw new Error(`it has no SHA-256 of ${what}`);
  if (/^(\/|$)|(^|\/)\.\.\//.test(path)) throw new Error(`it has no file inside the repository for ${what}`);
  return { path, sha256: checksum.text.trim() };
}

export function readRepomd(xml: string): ListedIndex[] {
  const listed: XmlElement[] = [];
  parse(xml, 'repomd', (child) => child.name === 'data' && listed.push(child));
  const dataOf = (name: string): XmlElement | undefined => listed.find(({ attributes }) => attributes.type === name);
  return RPM_INDEXES.map((name) => ({ name, ...placeIn(dataOf(name), `the index ${name}`) }));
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

/**
 * A package in the primary index. Its version has the release but not the epoch, as in the name of the package's file.
 */
export type ListedRpm = Record<'name' | 'version' | 'architecture' | 'path' | 'sha256', string> &
  Record<'depends' | 'provides', string[]>;

/** The relations under one element of `<format>`, spelt as in a spec file. */
const relationsIn = (list: XmlElement | undefined): string[] =>
  (list?.children ?? []).map(({ attributes: { name = '', flags, epoch = '0', ver, rel } }) => {
    const operator = Object.keys(OPERATORS).find((one) => OPERATORS[one] === flags);
    return operator ? `${name} ${operator} ${epoch === '0' ? '' : `${epoch}:`}${ver}${rel ? `-${rel}` : ''}` : name;
  });

export const readPrimary = (index: string): ListedRpm[] =>
  mapPackages('primary', index, (element) => {
    const [name = '', architecture = ''] = ['name', 'arch'].map((key) => childOf(element, key)?.text);
    const { ver = '', rel = '' } = childOf(element, 'version')?.attributes ?? {};
    const format = childOf(element, 'format');
    const commands = format?.children.filter((child) => child.name === 'file' && child.text.includes('bin/')) ?? [];
    const depends = relationsIn(childOf(format, 'rpm:requires'));
    const provides = [...relationsIn(childOf(format, 'rpm:provides')), ...commands.map(({ text }) => text)];
    return { name, version: `${ver}-${rel}`, architecture, depends, provides, ...placeIn(element, name) };
  });
