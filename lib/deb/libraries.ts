// Finds the dependency for a library in the `symbols` and `shlibs` files of section 8.6 of Debian Policy.
import { allowsVersion, entriesOfField, parseAlternatives, type Relation } from './relations';
import { compareDebVersions } from './version';

interface SymbolTable {
  /**
   * The dependency templates. The first is the library's main dependency, and a symbol may also require one of the
   * others.
   */
  readonly templates: string[];
  readonly symbols: Map<string, { version: string; template: number }>;
}

const newest = (versions: readonly string[]): string | undefined => versions.toSorted(compareDebVersions).at(-1);

/** Converts a soname into its key in a `shlibs` file: the library's name and its version, separated by a space. */
export function shlibsKeyOf(soname: string): string | undefined {
  return (/^(.+)\.so\.(.+)$/.exec(soname) ?? /^(.+)-(\d.*)\.so$/.exec(soname))?.slice(1).join(' ');
}

export class LibraryDatabase {
  private readonly blocks = new Map<string, string>();
  private readonly tables = new Map<string, SymbolTable>();
  private readonly shlibs = new Map<string, string>();

  constructor(symbolFiles: readonly string[], shlibsFiles: readonly string[]) {
    for (const block of symbolFiles.flatMap((text) => text.split(/\n(?=[^\s|*#])/)))
      this.blocks.set(block.split(' ', 1)[0] ?? '', block);
    for (const [, key = '', dependency = ''] of shlibsFiles.join('\n').matchAll(/^([^\s:#]+[ \t]+\S+)[ \t]+(\S.*)$/gm))
      this.shlibs.set(key.replace(/\s+/, ' '), dependency);
  }

  /** The dependencies of a file that imports these symbols from a library. It is undefined if no package describes the library. */
  dependenciesOn(soname: string, imported: readonly string[]): string[] | undefined {
    const table = this.tableOf(soname);
    const plain = this.shlibs.get(shlibsKeyOf(soname) ?? '');
    if (!table) return plain === undefined ? undefined : entriesOfField(plain);
    const used = imported.flatMap((name) => table.symbols.get(name) ?? []);
    const oldest = [...table.symbols.values()]
      .flatMap(({ version, template }) => (template === 0 ? version : []))
      .sort(compareDebVersions)
      .slice(0, 1);
    return table.templates.flatMap((text, index) => {
      const version = newest([
        ...(index === 0 ? oldest : []),
        ...used.flatMap((one) => (one.template === index ? one.version : [])),
      ]);
      if (version === undefined && index > 0) return [];
      return entriesOfField(
        text.replaceAll('#MINVER#', version === undefined || version === '0' ? '' : `(>= ${version})`),
      );
    });
  }

  private tableOf(soname: string): SymbolTable | undefined {
    const [head, ...lines] = this.blocks.get(soname)?.split('\n') ?? [];
    if (head === undefined || this.tables.has(soname)) return this.tables.get(soname);
    const table: SymbolTable = { templates: [head.slice(soname.length + 1)], symbols: new Map() };
    for (const line of lines) {
      const [, name, version = '', template = '0'] = /^\s+(\S+) (\S+)(?: (\d+))?/.exec(line) ?? [];
      if (line.startsWith('|')) table.templates.push(line.slice(1));
      else if (name) table.symbols.set(name, { version, template: Number(template) });
    }
    this.tables.set(soname, table);
    return table;
  }
}

/** Sorts dependencies, and drops each that another one implies. */
export function simplified(entries: readonly string[]): string[] {
  const all = [...new Set(entries)].map((text) => ({ text, relations: parseAlternatives(text) ?? [] }));
  const implies = ([one, alternative]: readonly Relation[], other: Relation): boolean =>
    one?.name === other.name &&
    !alternative &&
    (!other.operator ||
      (other.operator.startsWith('>') && /^(=|>=)$/.test(one.operator ?? '') && allowsVersion(other, one.version)));
  const kept: typeof all = [];
  for (const [index, entry] of all.entries()) {
    const others = [...kept, ...all.slice(index + 1)];
    if (!others.some(({ relations }) => entry.relations.some((relation) => implies(relations, relation))))
      kept.push(entry);
  }
  return kept.map(({ text }) => text).sort();
}
