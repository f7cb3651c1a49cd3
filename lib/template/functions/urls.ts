// Parses and joins URLs as Go does. JavaScript's URL class is not used, because it normalizes case, default ports and
// dot segments, which Go keeps.
import { asBytes, type Bytes } from '../bytes';
import { fixed, type Functions } from '../call';
import { fail } from '../error';
import { Dict } from '../values';
import { percentEncode } from './builtins';

const UNSAFE = {
  user: /[^\w.~$&+,;=-]/g,
  host: /[^\w.~!$&'()*+,;=:[\]<>"-]/g,
  path: /[^\w.~$&+,/:;=@-]/g,
  fragment: /[^\w.~$&+,/:;=?@!()*-]/g,
};

function percentDecode(text: Bytes): Bytes {
  return text.replace(/%([\da-f]{2})?/gi, (_, digits?: string) =>
    String.fromCharCode(parseInt(digits ?? fail(`bad % escape in the URL part ${text}`), 16)),
  );
}

function cut(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

function normalUserinfo(userinfo: string): string {
  if (/[^\w.:~!$&'()*+,;=%@-]/.test(userinfo)) fail('bad character in the user of a URL');
  return cut(userinfo, ':')
    .flatMap((part) => (part === undefined ? [] : percentEncode(percentDecode(asBytes(part)), UNSAFE.user)))
    .join(':');
}

function parseAuthority(authority: string): Record<string, string> {
  const at = authority.lastIndexOf('@');
  const written = authority.slice(at + 1);
  const [, bracketed, name] =
    /^(?:\[([\da-f:.]+(?:%25.*)?)\]|((?:[\w.~!$&'()*+,;=\]<>":\x80-\xff-]|%[89a-f].|%25)*?))(?::\d*)?$/i.exec(
      written,
    ) ?? fail(`bad host ${written}`);
  if (name?.includes(':') && !/:\d*$/.test(written)) fail(`bad port in ${written}`);
  return {
    userinfo: normalUserinfo(authority.slice(0, Math.max(at, 0))),
    host: percentDecode(asBytes(written)),
    hostname: percentDecode(asBytes(bracketed ?? name ?? '')),
  };
}

function parseUrl(url: string): Dict {
  const [address, fragment = ''] = cut(url, '#');
  if (/[\x00-\x1f\x7f]/.test(address))
    fail('expected a URL, found text with a line break or another control character');
  const scheme = /^([a-z][a-z\d+.-]*):/i.exec(address)?.[1]?.toLowerCase() ?? '';
  const [rest, query = ''] = cut(address.slice((scheme && scheme.length + 1) || 0), '?');
  const parts = {
    scheme,
    query,
    fragment: percentDecode(asBytes(fragment)),
    opaque: '',
    path: '',
    userinfo: '',
    host: '',
    hostname: '',
  };
  if (!scheme && /^[^/]*:/.test(rest)) fail(`the URL ${url} has a colon but no scheme`);
  const authority = (scheme || !rest.startsWith('///')) && /^\/\/([^/]*)/.exec(rest);
  if (scheme && !rest.startsWith('/')) parts.opaque = rest;
  else parts.path = percentDecode(asBytes(rest.slice(authority ? authority[0].length : 0)));
  const all = Object.entries({ ...parts, ...(authority && parseAuthority(authority[1] ?? '')) });
  return new Dict(new Map(all.map(([name, part]) => [asBytes(name), asBytes(part)])));
}

function joinUrl({ entries }: Dict): Bytes {
  const part = (name: Bytes): string => {
    const value = entries.has(name) ? entries.get(name) : '';
    return typeof value === 'string' ? value : fail(`urlJoin: ${name} must be a string`);
  };
  const [scheme = '', opaque, query, fragment = '', user = '', host = '', path = ''] = [
    'scheme',
    'opaque',
    'query',
    'fragment',
    'userinfo',
    'host',
    'path',
  ]
    .map(asBytes)
    .map(part);
  const authority = (user && `${normalUserinfo(user)}@`) + percentEncode(asBytes(host), UNSAFE.host);
  const escapedPath = path === '*' ? path : percentEncode(asBytes(path), UNSAFE.path);
  const start = authority || (scheme && path) ? `//${authority}` : !scheme && /^[^/]*:/.test(path) ? './' : '';
  const middle = opaque || start + (host && /^[^/]/.test(path) ? '/' : '') + escapedPath;
  return asBytes(
    (scheme && `${scheme}:`) +
      middle +
      (query && `?${query}`) +
      (fragment && `#${percentEncode(asBytes(fragment), UNSAFE.fragment)}`),
  );
}

export const urlFunctions: Functions = {
  urlParse: fixed(['string'], parseUrl),
  urlJoin: fixed(['dict'], joinUrl),
};
