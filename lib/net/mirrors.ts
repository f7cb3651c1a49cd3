// The Pkgfile's `mirrors`, and the order in which they are tried.
import type { LocatedString } from '../diagnostics/place';

export const MIRROR_ORDERS = ['fallback', 'first', 'only'] as const;

export interface Mirrors {
  /** For the start of an address, the texts that can take its place. */
  readonly byPrefix: ReadonlyMap<string, readonly LocatedString[]>;
  readonly order: (typeof MIRROR_ORDERS)[number];
}

export const NO_MIRRORS: Mirrors = { byPrefix: new Map(), order: 'fallback' };

/** The addresses of a file at the mirrors. Mirrors with a longer matching prefix come first. */
function mirrored(url: string, { byPrefix }: Mirrors): LocatedString[] {
  return [...byPrefix]
    .filter(([prefix]) => url.startsWith(prefix))
    .sort(([a], [b]) => b.length - a.length)
    .flatMap(([prefix, others]) => others.map(({ value, at }) => ({ value: value + url.slice(prefix.length), at })));
}

/** Puts a file's own addresses and those at the mirrors into the order of trying. A file without a mirror keeps its own. */
function ordered<Address>(own: readonly Address[], others: readonly Address[], { order }: Mirrors): Address[] {
  if (order === 'fallback' || others.length === 0) return [...own, ...others];
  return order === 'first' ? [...others, ...own] : [...others];
}

/** Every address to try for a source, in order. `own` are the source's own mirrors. */
export const addressesOfSource = (
  url: LocatedString,
  mirrors: Mirrors,
  own: readonly LocatedString[] = [],
): LocatedString[] => ordered([url, ...own], mirrored(url.value, mirrors), mirrors);

/** Every address to try for a file whose content is known or will be checked, in order. */
export const addressesOf = (url: string, mirrors = NO_MIRRORS): string[] =>
  ordered(
    [url],
    mirrored(url, mirrors).map(({ value }) => value),
    mirrors,
  );

/**
 * Every address to try for an index or a listing. A mirror's copy may be old, so a server that is down is no reason to
 * take it. It is taken only if the Pkgfile prefers the mirrors.
 */
export const addressesOfIndex = (url: string, mirrors = NO_MIRRORS): string[] =>
  mirrors.order === 'fallback' ? [url] : addressesOf(url, mirrors);
