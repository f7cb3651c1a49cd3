// Servers answer with status 200 and a page that asks for a login, or a bot check, where a file was asked for.
import type { FileSource } from '../format/source';
import { lastSegment } from './sources';

/** The number of bytes at an answer's start that are needed to judge it. */
export const HEAD_BYTES = 2048;

const MARKUP =
  /^\s*(<!--(?:(?!-->).)*-->\s*|<\?xml[^>]*>\s*)*<(!doctype\s+html|html|head|body|meta|title|script|form|h1|div|p|a)[\s>]/is;
const PAGE_NAME = /\.[sx]?html?$/i;
const ARCHIVE_NAME = /\.(tar|t[gxl]z|tbz2?|tzst|gz|bz2|xz|lz|lzma|zst|zip|7z|jar|crate|gem|whl|apk|deb|rpm)$/i;

/**
 * Describes an answer that cannot be the source's file, such as a login page. It gives undefined for any other answer.
 */
export function wrongAnswer(source: FileSource, head: Uint8Array, contentType = ''): string | undefined {
  const names = [lastSegment(source.url.value), source.destination?.value ?? ''];
  const isArchive = source.extract || names.some((name) => ARCHIVE_NAME.test(name));
  if (!isArchive && names.some((name) => PAGE_NAME.test(name))) return undefined;
  return wrongAnswerFor(isArchive, head, contentType);
}

/** Describes an answer that is a web page, for a file that is known not to be one. */
export function wrongAnswerFor(isArchive: boolean, head: Uint8Array, contentType = ''): string | undefined {
  const text = new TextDecoder().decode(head);
  // Many servers label real archives as HTML, so the label counts only for text.
  if (/[\0-\x08\x0e-\x1a]/.test(text)) return undefined;
  const wanted = isArchive ? 'the archive' : 'the file';
  if (MARKUP.test(text) || (/html/i.test(contentType) && (isArchive || /^\s*</.test(text)))) {
    const title = /<title[^>]*>([^<]{1,100})</i.exec(text)?.[1]?.trim();
    return `a web page${title ? ` (${JSON.stringify(title)})` : ''} came in place of ${wanted}`;
  }
  if (!isArchive) return undefined;
  if (text === '') return `an empty answer came in place of ${wanted}`;
  return /^\s*(\{\s*"|<\?xml)/.test(text)
    ? `the message ${JSON.stringify(text.slice(0, 100))} came in place of ${wanted}`
    : undefined;
}
