import { Composer, type CST, isAlias, isMap, isScalar, Lexer, type ParsedNode, Parser, type YAMLError } from 'yaml';
import { enforceLimit, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LimitName } from '../../lib/diagnostics/limits';
import { type Origin, Place } from '../../lib/diagnostics/place';
import { scalarNode, type YamlEntry, type YamlNode } from './node';

const CHARACTERS_PER_VALUE = 64;

/** Parses the first document. It throws at the first fault, because later ones mostly follow from that. */
export function parseFullYaml(origin: Origin): YamlNode {
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, resolveKnownTags: false });
  const [document] = composer.compose(firstDocument(origin), true, origin.text.length);
  const [error] = document?.errors ?? [];
  if (error) refuseSyntax(origin, error);
  return new NodeResolver(origin).resolve(document?.contents ?? null, 0);
}

function check(limit: LimitName, amount: number, origin: Origin, offset: number): void {
  enforceLimit(limit, amount, () => new Place(origin, offset));
}

/**
 * Yields the tokens of the first document. It feeds the parser one lexeme at a time, so that it can stop at a limit
 * before too much memory is used.
 */
function* firstDocument(origin: Origin): Generator<CST.Token> {
  const parser = new Parser();
  let count = 0;
  for (const lexeme of new Lexer().lex(origin.text)) {
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === 'document') return;
    }
    check('YAML size', ++count, origin, parser.offset);
    check('YAML nesting', parser.stack.length - 2, origin, parser.offset);
  }
  yield* parser.end();
}

function refuseSyntax(origin: Origin, { code, message, pos: [offset] }: YAMLError): never {
  const lineStart = origin.text.lastIndexOf('\n', offset) + 1;
  const nearby = origin.text.slice(lineStart).split('\n', 2).join('\n');
  const nearbyTab = /^ *\t/m.exec(nearby);
  if (code === 'TAB_AS_INDENT' || nearbyTab) {
    refuse(
      'BadYaml',
      'YAML: this line is indented with a tab; indent with spaces',
      new Place(origin, nearbyTab ? lineStart + nearbyTab.index : offset),
    );
  }
  const hint = nearby.includes('\u00a0')
    ? '; there is a no-break space (U+00A0) here, which YAML does not count as a space'
    : /^.*\[\s*[a-z-]+\+?=.*\] +\S/.test(nearby)
      ? '; YAML takes "[" for the start of a list, so put quotes around text with options in brackets'
      : '';
  return refuse('BadYaml', `YAML: ${message.slice(0, 300)}${hint}`, new Place(origin, offset));
}

class NodeResolver {
  private readonly anchors = new Map<string, { node: YamlNode; size: number; height: number }>();
  /** The number of values so far and the deepest level, counted as if aliases were written out. */
  private size = 0;
  private deepest = 0;

  constructor(private readonly origin: Origin) {}

  resolve(source: ParsedNode | null, depth: number, fallbackOffset = 0): YamlNode {
    const at = new Place(this.origin, source?.range[0] ?? fallbackOffset, source?.range[1]);
    if (!source) return { kind: 'null', at };
    if (isAlias(source)) {
      const anchor =
        this.anchors.get(source.source) ??
        refuse('BadYaml', `YAML: no anchor ${quoted(source.source)} is complete before this alias`, at);
      this.deepest = Math.max(this.deepest, depth + anchor.height);
      check('YAML alias expansion', (this.size += anchor.size), this.origin, at.start);
      check('YAML nesting', this.deepest, this.origin, at.start);
      return anchor.node;
    }
    const [sizeBefore, deepestBefore] = [this.size++, this.deepest];
    this.deepest = depth;
    const node = this.convert(source, depth, at);
    if (source.anchor)
      this.anchors.set(source.anchor, { node, size: this.size - sizeBefore, height: this.deepest - depth });
    this.deepest = Math.max(this.deepest, deepestBefore);
    return node;
  }

  private convert(source: ParsedNode, depth: number, at: Place): YamlNode {
    if (isScalar(source)) {
      const value = String(source.value);
      const plain = source.type === 'PLAIN' && source.tag !== 'tag:yaml.org,2002:str';
      this.size += Math.floor(value.length / CHARACTERS_PER_VALUE);
      return source.tag?.startsWith('!')
        ? { ...scalarNode(value, plain, at), tagged: true }
        : scalarNode(value, plain, at);
    }
    if (!isMap<ParsedNode, ParsedNode | null>(source)) {
      const { items } = source as { items: ParsedNode[] };
      return { kind: 'list', items: items.map((item) => this.resolve(item, depth + 1)), at };
    }
    const entries = new Map<string, YamlEntry>();
    let inherited: YamlNode | undefined;
    for (const pair of source.items) {
      const key = this.resolve(pair.key, depth + 1, at.start);
      if (key.kind === 'list' || key.kind === 'mapping') refuse('BadYaml', 'YAML: a key must be text', key.at);
      const name = key.kind === 'scalar' ? key.value : '';
      const value = this.resolve(pair.value, depth + 1, key.at.start);
      const merges = name === '<<' && key.kind === 'scalar' && key.plain;
      const first = merges ? inherited?.at : entries.get(name)?.key;
      if (first)
        refuse('BadYaml', `YAML: duplicate key ${quoted(name)}, first given on line ${first.span().line}`, key.at);
      if (merges) inherited = value;
      else entries.set(name, { key: key.at, value });
    }
    for (const parent of inherited?.kind === 'list' ? inherited.items : inherited ? [inherited] : []) {
      if (parent.kind !== 'mapping') refuse('BadYaml', 'YAML: << takes a mapping or a list of mappings', parent.at);
      for (const [name, entry] of parent.entries) if (!entries.has(name)) entries.set(name, entry);
    }
    return { kind: 'mapping', entries, at };
  }
}
