import { spend } from '../budget';
import { toText } from '../bytes';
import { TemplateError } from '../error';

export type TokenKind = 'field' | 'variable' | 'word' | 'string' | 'number' | 'mark' | 'end';

export interface Token {
  readonly kind: TokenKind;
  readonly text: string;
  readonly offset: number;
  readonly afterSpace: boolean;
}

export type Piece =
  | { readonly kind: 'text'; readonly text: string; readonly offset: number }
  | { readonly kind: 'action'; readonly tokens: readonly Token[]; readonly offset: number };

const STEPS_PER_TOKEN = 20;
const SPACES = ' \t\r\n';
const NAME = '[\\w\\x80-\\xff]';
const DECIMAL = '[\\d_]*(?:\\.[\\d_]*)?(?:[eE][+-]?[\\d_]*)?';
const HEXADECIMAL = '0[xX][\\da-fA-F_]*(?:\\.[\\da-fA-F_]*)?(?:[pP][+-]?[\\d_]*)?';
const MAGNITUDE = `(?:${HEXADECIMAL}|0[oObB][\\d_]*|${DECIMAL})i?`;
const PATTERNS: readonly (readonly [TokenKind, RegExp])[] = [
  ['field', new RegExp(`\\.(?!\\d)${NAME}*`, 'y')],
  ['variable', new RegExp(`\\$${NAME}*`, 'y')],
  ['mark', /:=|[=|(),]/y],
  ['number', new RegExp(`(?=[\\d.+-])[+-]?${MAGNITUDE}(?:[+-]${MAGNITUDE})?${NAME}*`, 'y')],
  ['word', new RegExp(`${NAME}+`, 'y')],
];
const CLOSER = /[ \t\r\n]-\}\}|\}\}/y;
const AFTER_NAME = /[ \t\r\n.,|:()]|\}\}|$/y;

function matchAt(pattern: RegExp, source: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(source)?.[0];
}

function isSpace(character: string | undefined): boolean {
  return character !== undefined && SPACES.includes(character);
}

/** Splits a template into text and actions. Comments are dropped and trim markers applied. */
export function* scan(source: string): Generator<Piece, void> {
  let offset = 0;
  while (offset < source.length) {
    const found = source.indexOf('{{', offset);
    const open = found < 0 ? source.length : found;
    const trims = source[open + 2] === '-' && isSpace(source[open + 3]);
    let textEnd = open;
    while (trims && textEnd > offset && isSpace(source[textEnd - 1])) textEnd--;
    if (textEnd > offset) yield { kind: 'text', text: source.slice(offset, textEnd), offset };
    if (found < 0) return;

    const inside = open + (trims ? 4 : 2);
    if (source.startsWith('/*', inside)) {
      offset = skipComment(source, inside);
    } else {
      const tokens = scanAction(source, open, inside);
      yield { kind: 'action', tokens, offset: open };
      offset = tokens.at(-1)?.offset ?? inside;
    }
    const closer = matchAt(CLOSER, source, offset);
    if (!closer) throw new TemplateError('a comment must end right before }}', offset);
    offset += closer.length;
    while (closer.includes('-') && isSpace(source[offset])) offset++;
  }
}

function skipComment(source: string, start: number): number {
  const end = source.indexOf('*/', start + 2);
  if (end < 0) throw new TemplateError('this /* has no */', start);
  return end + 2;
}

function scanAction(source: string, open: number, start: number): Token[] {
  const tokens: Token[] = [];
  let afterSpace = false;
  for (let offset = start; offset < source.length;) {
    if (matchAt(CLOSER, source, offset)) return [...tokens, { kind: 'end', text: '}}', offset, afterSpace }];
    if (isSpace(source[offset])) {
      afterSpace = true;
      offset++;
      continue;
    }
    spend(STEPS_PER_TOKEN);
    const token = scanToken(source, offset);
    if (!token) {
      // The usual cause is a forgotten closer, lines above the first character that makes no sense.
      if (source.slice(open, offset).includes('\n')) break;
      throw new TemplateError(`unexpected ${JSON.stringify(source[offset])} in an action`, offset);
    }
    tokens.push({ ...token, offset, afterSpace });
    afterSpace = false;
    offset += token.text.length;
  }
  throw new TemplateError('this {{ has no }}', open);
}

function scanToken(source: string, offset: number): Pick<Token, 'kind' | 'text'> | undefined {
  const first = source.charAt(offset);
  if ('"\'`'.includes(first)) return { kind: first === "'" ? 'number' : 'string', text: scanQuoted(source, offset) };
  for (const [kind, pattern] of PATTERNS) {
    const text = matchAt(pattern, source, offset);
    if (!text) continue;
    if (kind === 'mark' || kind === 'number') return { kind, text };
    const end = offset + text.length;
    if (/[\x80-\xff]/.test(text) && !/^[.$]?[\p{L}\p{Nd}_]*$/u.test(toText(text))) {
      throw new TemplateError(`expected only letters, digits and _ in a name, found ${text}`, offset);
    }
    if (matchAt(AFTER_NAME, source, end) === undefined) {
      throw new TemplateError(`unexpected ${JSON.stringify(source[end])} after ${text}`, end);
    }
    return { kind, text };
  }
  return undefined;
}

function scanQuoted(source: string, start: number): string {
  const mark = source[start];
  for (let offset = start + 1; offset < source.length; offset++) {
    if (source[offset] === mark) return source.slice(start, offset + 1);
    if (mark === '`') continue;
    if (source[offset] === '\\') offset++;
    if (source[offset] === '\n') break;
  }
  throw new TemplateError(`this ${mark} has no closing ${mark}${mark === '`' ? '' : ' on its line'}`, start);
}
