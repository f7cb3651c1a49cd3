import type { Budget } from '../budget';
import { asBytes, type Bytes, toText } from '../bytes';
import { TemplateError } from '../error';

export type TokenKind = 'field' | 'variable' | 'word' | 'string' | 'number' | 'mark' | 'end';

export interface Token {
  readonly kind: TokenKind;
  readonly text: Bytes;
  readonly offset: number;
  readonly afterSpace: boolean;
}

export type Piece =
  | { readonly kind: 'text'; readonly text: Bytes; readonly offset: number }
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

function matchAt(pattern: RegExp, source: Bytes, offset: number): Bytes | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(source)?.[0] as Bytes | undefined;
}

function isSpace(character: string | undefined): boolean {
  return character !== undefined && SPACES.includes(character);
}

/** Splits a template into text and actions. Comments are dropped and trim markers applied. */
export function* scan(source: Bytes, budget: Budget): Generator<Piece, void> {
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
      const tokens = scanAction(source, open, inside, budget);
      yield { kind: 'action', tokens, offset: open };
      offset = tokens.at(-1)?.offset ?? inside;
    }
    const closer = matchAt(CLOSER, source, offset);
    if (!closer) throw new TemplateError('a comment must end right before }}', offset);
    offset += closer.length;
    while (closer.includes('-') && isSpace(source[offset])) offset++;
  }
}

function skipComment(source: Bytes, start: number): number {
  const end = source.indexOf('*/', start + 2);
  if (end < 0) throw new TemplateError('this /* has no */', start);
  return end + 2;
}

function scanAction(source: Bytes, open: number, start: number, budget: Budget): Token[] {
  const tokens: Token[] = [];
  let afterSpace = false;
  for (let offset = start; offset < source.length;) {
    if (matchAt(CLOSER, source, offset)) return [...tokens, { kind: 'end', text: asBytes('}}'), offset, afterSpace }];
    if (isSpace(source[offset])) {
      afterSpace = true;
      offset++;
      continue;
    }
    budget.spend(STEPS_PER_TOKEN);
    const token = scanToken(source, offset);
    if (!token) {
      // A bad character on a later line than the {{ usually means a forgotten }}, so the error reports the missing }}.
      if (source.slice(open, offset).includes('\n')) break;
      throw new TemplateError(`unexpected ${JSON.stringify(source[offset])} in an action`, offset);
    }
    tokens.push({ ...token, offset, afterSpace });
    afterSpace = false;
    offset += token.text.length;
  }
  throw new TemplateError('this {{ has no }}', open);
}

function scanToken(source: Bytes, offset: number): Pick<Token, 'kind' | 'text'> | undefined {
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

function scanQuoted(source: Bytes, start: number): Bytes {
  const mark = source[start];
  for (let offset = start + 1; offset < source.length; offset++) {
    if (source[offset] === mark) return source.slice(start, offset + 1);
    if (mark === '`') continue;
    if (source[offset] === '\\') offset++;
    if (source[offset] === '\n') break;
  }
  throw new TemplateError(`this ${mark} has no closing ${mark}${mark === '`' ? '' : ' on its line'}`, start);
}
