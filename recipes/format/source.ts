import { posix } from 'node:path';
import { quoted } from '../diagnostics';
import type { Text } from '../place';
import { orTemplate, record, refined, required, type Shape, text, type ValueOf } from './shape';

function checksum(digits: number): Shape<Text> {
  const pattern = new RegExp(`^[0-9a-fA-F]{${digits}}$`);
  return refined(
    text,
    ({ value, at }, report, name) => {
      if (pattern.test(value)) return { value: value.toLowerCase(), at };
      return report.error(
        `${name}: expected ${digits} hexadecimal digits, found ${value.length} characters: ${quoted(value)}`,
        at,
      );
    },
    orTemplate({ type: ['string', 'number'], pattern: pattern.source }),
  );
}

/** Relative to the working directory, even with a leading slash. */
export function destinationPath(written: string): string {
  return posix.normalize(`./${written}`).replace(/\/$/, '');
}

const destination = refined(text, (written, report) => {
  const path = destinationPath(written.value);
  if (path === '..' || path.startsWith('../')) {
    return report.error(`destination ${quoted(written.value)} leaves the working directory`, written.at);
  }
  return path === '.' ? report.error('destination must name a file', written.at) : written;
});

export const sourceShape = record('a source', {
  url: required(text, 'An HTTP or HTTPS address.'),
  destination: required(destination, 'The name of the file, under the working directory.'),
  sha256: required(checksum(64), 'The SHA-256 of the file.'),
  sha512: required(checksum(128), 'The SHA-512 of the file.'),
});

export type Source = ValueOf<typeof sourceShape>;

export function withoutCredentials(url: string): string {
  return url.replace(/^(\w+:\/\/)[^/]*@/, '$1');
}

export function isHttpAddress(url: string): boolean {
  return /^https?:\/\//.test(url) && URL.canParse(url);
}
