export function withoutCredentials(url: string): string {
  return url.replace(/^(https?:\/\/)[^/]*@/, '$1');
}

export function isHttpAddress(url: string): boolean {
  return /^https?:\/\//.test(url) && URL.canParse(url);
}

/**
 * Percent-encodes a path for a URL, as apt does. Storage buckets read an unencoded `+` as a space, and some reject an
 * unencoded `~`.
 */
export const encodePath = (path: string): string =>
  withEncodedSigns(`/${path.replace(/[?#% ]/g, encodeURIComponent)}`).slice(1);

/**
 * Percent-encodes each `+` and `~` in the path of a URL. The URLs in lock files have these two characters unencoded.
 */
export const withEncodedSigns = (url: string): string =>
  url.replace(
    /^(https?:\/\/[^/]*)?([^?#]*)/,
    (_, server: string = '', path: string) => server + path.replaceAll('+', '%2B').replaceAll('~', '%7E'),
  );

/** Decodes `%2B` and `%7E`, so that two URLs compare equal whether or not their `+` and `~` are encoded. */
export const decodedAddress = (url: string): string => url.replace(/%2B|%7E/gi, decodeURIComponent);
