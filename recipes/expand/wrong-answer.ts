// Detects a download that is not the requested file. Some servers respond with status 200 and a login page or a bot
// check.
import type { FileSource } from '../format/source';
import { lastSegment } from './sources';

/** The number of bytes from the start of a response that the checks need. */
export const HEAD_BYTES = 2048;

const MARKUP =
  /^\s*(<!--(?:(?!-->).)*-->\s*|<\?xml[^>]*>\s*)*<(!doctype\s+html|html|head|body|meta|title|script|form|h1|div|p|a)[\s>]/is;
const PAGE_NAME = /\.[sx]?html?$/i;
const ARCHIVE_NAME = /\.(tar|t[gxl]z|tbz2?|tzst|gz|bz2|xz|lz|lzma|zst|zip|7z|jar|crate|gem|whl|apk|deb|rpm)$/i;

/**
 * Returns an error message if a response cannot be the source's file, as with a login page. Otherwise returns
 * undefined.
 */
export function wrongAnswer(source: FileSource, head: Uint8Array, contentType = ''): string | undefined {
  const names = [lastSegment(source.url.value), source.destination?.value ?? ''];
  const isArchive = source.extract || names.some((name) => ARCHIVE_NAME.test(name));
  if (!isArchive && names.some((name) => PAGE_NAME.test(name))) return undefined;
  return wrongAnswerFor(isArchive, head, contentType);
}

/**
 * Checks the response for a file that is known not to be a web page. Returns an error message if the response is a web
 * page or, for an archive, if it is empty or a JSON or XML message.
 */
export function wrongAnswerFor(isArchive: boolean, head: Uint8Array, contentType = ''): string | undefined {
  const text = new TextDecoder().decode(head);
  // Many servers send real archives with an HTML content type, so binary content passes whatever its type.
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
