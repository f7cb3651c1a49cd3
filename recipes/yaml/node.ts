import type { Place } from '../../lib/diagnostics/place';

export interface YamlEntry {
  readonly key: Place;
  readonly value: YamlNode;
}

/** YAML with aliases and merges resolved. A scalar is kept as text, and the format decides its type. */
export type YamlNode = { readonly at: Place; readonly tagged?: true } & (
  | { readonly kind: 'null' }
  | { readonly kind: 'scalar'; readonly value: string; readonly plain: boolean }
  | { readonly kind: 'list'; readonly items: readonly YamlNode[] }
  | { readonly kind: 'mapping'; readonly entries: ReadonlyMap<string, YamlEntry> }
);

const NULL_SPELLINGS = new Set(['', '~', 'null', 'Null', 'NULL']);

export function scalarNode(value: string, plain: boolean, at: Place): YamlNode {
  return plain && NULL_SPELLINGS.has(value) ? { kind: 'null', at } : { kind: 'scalar', value, plain, at };
}
