import { onText, toBytes } from '../bytes';
import { fixed, type Functions } from '../call';
import type { Callable } from '../values';

/**
 * Changes the case of each character, but keeps a character that would become several. As in Go, ß stays ß, where
 * JavaScript gives SS.
 */
function mapCase(text: string, map: (character: string) => string): string {
  return Array.from(text, (character) => ([...map(character)].length === 1 ? map(character) : character)).join('');
}

const upper = (text: string): string => mapCase(text, (character) => character.toUpperCase());
const lower = (text: string): string => mapCase(text.replaceAll('\u0130', 'i'), (character) => character.toLowerCase());

const CONNECTOR = '[-_\\p{White_Space}]';
const LETTER = '(?:(?![\\u3400-\\u4d85\\u4e00-\\u9fcc\\u{20000}-\\u{2b81d}])\\p{L})';
const SMALL = `(?:(?!\\p{Lu})${LETTER})`;
const WORD = new RegExp(
  `(?<connector>${CONNECTOR}+)|(?<punctuation>\\p{P}+)|(?<capital>\\p{Lu}${SMALL}+|\\p{Lu}+(?!${SMALL}))|` +
    `(?<small>${SMALL}+)|(?<number>\\p{N}+)|(?<other>(?:(?!${CONNECTOR}|${LETTER})[^\\p{N}\\p{P}])+)`,
  'gu',
);

/**
 * Splits text into words, and joins them in lower case with `connector`. Digits stay attached to a word: Bld4Floor3rd
 * gives bld4_floor_3rd.
 */
function connectWords(text: string, connector: string): string {
  const words = Array.from(text.matchAll(WORD), (match) => ({
    text: match[0],
    kind: Object.entries(match.groups ?? {}).find(([, part]) => part)?.[0],
  }));
  let inNumber = false;
  const parts = words.map(({ text, kind }, index) => {
    const previous = words[index - 1]?.kind;
    const startsNumber = kind === 'number' && !inNumber;
    const clings = startsNumber && words[index + 1]?.kind !== 'small';
    const continuesNumber = inNumber && (kind === 'small' || kind === 'number');
    inNumber = startsNumber || continuesNumber;
    if (kind === 'connector') return connector.repeat([...text].length);
    const touchesMark = [previous, kind].includes('punctuation') || previous === 'connector';
    return (index === 0 || touchesMark || clings || continuesNumber ? '' : connector) + lower(text);
  });
  return parts.join('');
}

/**
 * Converts text to PascalCase. It drops one separator (`-`, `_` or white space) before each word, capitalizes the
 * word's first letter, and lowers any capitals that directly follow a leading capital.
 */
function pascalCase(text: string): string {
  const pattern = new RegExp(`(^${CONNECTOR}*|${CONNECTOR})(?!${CONNECTOR})(\\p{Lu}+|[^])`, 'gu');
  const changed = text.replace(pattern, (_, before: string, opening: string, offset: number) => {
    const [first = '', ...rest] = opening;
    return (offset === 0 ? before : '') + upper(first) + lower(rest.join(''));
  });
  // Sprig doubles the last character of a string that has nothing but connectors.
  return new RegExp(`^${CONNECTOR}+$`, 'u').test(text) ? text + text.slice(-1) : changed;
}

function textFunction(change: (text: string) => string): Callable {
  return fixed(['string'], (bytes, budget) => {
    budget.spend(bytes.length / 4);
    return onText(bytes, change);
  });
}

// The white space for `nospace` and `initials`. Sprig reads their input byte by byte, so it treats each byte above 127
// as a Latin-1 character.
const SPACE_BYTES = /[\t-\r \x85\xa0]+/;

export const letterCaseFunctions: Functions = {
  upper: textFunction(upper),
  lower: textFunction(lower),
  title: textFunction((text) => text.replace(/(?<=^|[\0-/:-@[-^`{-\x7f\p{White_Space}])[^]/gu, upper)),
  untitle: textFunction((text) => text.replace(/(?<=^|\p{White_Space})[^]/gu, lower)),
  swapcase: textFunction((text) =>
    text.replace(/([\p{Lu}\p{Lt}])|\p{Ll}/gu, (letter, big) => (big ? lower(letter) : upper(letter))),
  ),
  snakecase: textFunction((text) => connectWords(text, '_')),
  kebabcase: textFunction((text) => connectWords(text, '-')),
  camelcase: textFunction(pascalCase),
  nospace: fixed(['string'], (bytes) => (SPACE_BYTES.test(bytes) ? toBytes(bytes.split(SPACE_BYTES).join('')) : bytes)),
  initials: fixed(['string'], (bytes) =>
    toBytes(
      bytes
        .split(SPACE_BYTES)
        .map((word) => word.charAt(0))
        .join(''),
    ),
  ),
};
