// Joins options that were written on several lines, so that they fit into one shell command. Text that a shell already
// reads as one command is left unchanged, because an instruction's text is its cache key.

const CLOSERS: Readonly<Record<string, string>> = { "'": "'", '"': '"', '`': '`', '$(': ')', '(': ')', '${': '}' };
/** Matches a backslash that was meant as a line continuation, but that a shell would not read as one. */
const STRAY_BACKSLASH = /\\(?:[ \t\r]+(?=\n)|$|(?=\n-))|(?<=^|\s)\\(?=[ \t])/y;
const COMMENT = /(?<=^|\s)#[^\n]*/y;
const ENDING = /(?:\s|\\\n|(?<=^|\s)#[^\n]*(?![^\n]))*/y;

function matchAt(pattern: RegExp, text: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(text)?.[0];
}

/**
 * Joins the text into one line of `words`. The blank lines and comments after the last word are returned separately as
 * `ending`.
 */
function joinLines(text: string): { words: string; ending: string } {
  /**
   * The stack of closing delimiters for the open quotes and substitutions. Text inside a quote or substitution is not
   * changed.
   */
  const open: string[] = [];
  let words = '';
  for (let at = 0, gapEnd = -1; at < text.length;) {
    const closer = open.at(-1);
    if (!closer && at > gapEnd) {
      gapEnd = at + (matchAt(ENDING, text, at)?.length ?? 0);
      if (gapEnd === text.length) return { words, ending: text.slice(at) };
    }
    const isContinued = text.startsWith('\\\n', at) && /\s/.test(text.charAt(at - 1));
    const dropped =
      closer || isContinued ? undefined : (matchAt(STRAY_BACKSLASH, text, at) ?? matchAt(COMMENT, text, at));
    const isPair = closer !== "'" && /^(\\[^]|\$[({])$/.test(text.slice(at, at + 2));
    const token = dropped ?? text.slice(at, at + (isPair ? 2 : 1));
    at += token.length;
    if (dropped) continue;
    const canOpen = closer !== "'" && !(closer === '"' && "'(".includes(token));
    if (token === closer) open.pop();
    else if (canOpen && Object.hasOwn(CLOSERS, token)) open.push(CLOSERS[token] ?? '');
    words += !closer && (token === '\n' || token === '\r') ? ' ' : token;
  }
  return { words, ending: '' };
}

/** Joins options into one line that may stand anywhere in a command. */
export function shellWords(text: string): string {
  const { words, ending } = joinLines(text);
  return /^(?:[ \t]|\\\n)*$/.test(ending) ? words + ending : words;
}

/** Joins options for the end of a command, where a last line break or comment does no harm. */
export function lastShellWords(text: string): string {
  const { words, ending } = joinLines(text);
  return words + ending.replaceAll('\r', '');
}

/** Removes line continuations from a value that is quoted as a whole, and so needs none. */
export function withoutContinuations(text: string): string {
  return text.replace(/\\[ \t]*$|(?<=^|\s)\\(?=[ \t])/gm, '');
}

/**
 * Joins a list into one line, for a program that splits at commas or spaces but would treat a line break as part of a
 * name.
 */
export function commaList(text: string): string {
  const isRead = !/[\n\\]/.test(text) || (text.includes(' ') && !/[,\\]/.test(text));
  return isRead
    ? text
    : text
        .split(/[\s,\\]+/)
        .filter(Boolean)
        .join(',');
}
