// Package URLs, in the canonical form of their specification.

export type Qualifiers = Readonly<Record<string, string | undefined>>;

/** Only letters, digits and the characters `.-_~:` stand for themselves. */
const encoded = (text: string): string =>
  encodeURIComponent(text)
    .replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll('%3A', ':');

/** `path` is the package's name, after its namespace if it has one. A qualifier without a value is left out. */
export function packageUrl(
  type: string,
  path: string,
  version: string | undefined,
  qualifiers: Qualifiers = {},
): string {
  const pairs = Object.entries(qualifiers)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([key, value]) => (value ? `${key}=${encoded(value)}` : []));
  const address = `pkg:${type}/${path.split('/').map(encoded).join('/')}${version ? `@${encoded(version)}` : ''}`;
  return pairs.length > 0 ? `${address}?${pairs.join('&')}` : address;
}
