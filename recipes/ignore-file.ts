import { posix } from 'node:path';
import { decodeText } from './encoding';

export const IGNORE_FILE = '.dockerignore';

/** The patterns of a .dockerignore file, in the form that BuildKit takes. */
export function parseIgnoreFile(path: string, bytes: Uint8Array): string[] {
  return decodeText(path, bytes)
    .text.split('\n')
    .filter((line) => !line.startsWith('#') && !/^\s*!?\s*$/.test(line))
    .map((line) => {
      const negation = line.trim().startsWith('!') ? '!' : '';
      const pattern = posix.normalize(line.trim().slice(negation.length).trim());
      return negation + pattern.replace(/^\/(?=.)|(?<=.)\/$/g, '');
    });
}
