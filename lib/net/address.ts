export function withoutCredentials(url: string): string {
  return url.replace(/^(https?:\/\/)[^/]*@/, '$1');
}

export function isHttpAddress(url: string): boolean {
  return /^https?:\/\//.test(url) && URL.canParse(url);
}

/** Encodes a path for an address, as apt does. A bucket takes a plain `+` for a space, and some refuse a plain `~`. */
export const encodePath = (path: string): string =>
  withEncodedSigns(`/${path.replace(/[?#% ]/g, encodeURIComponent)}`).slice(1);

/** Encodes each `+` and `~` in the path of an address. Lock files hold addresses in which these two are plain. */
export const withEncodedSigns = (url: string): string =>
  url.replace(
    /^(https?:\/\/[^/]*)?([^?#]*)/,
    (_, server: string = '', path: string) => server + path.replaceAll('+', '%2B').replaceAll('~', '%7E'),
  );

/** The one spelling of an address, whether or not its `+` and `~` are encoded. */
export const decodedAddress = (url: string): string => url.replace(/%2B|%7E/gi, decodeURIComponent);
