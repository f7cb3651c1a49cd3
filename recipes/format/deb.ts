// The keys about Debian's repositories and packages.
import { posix } from 'node:path';
import { parseAlternatives } from '../../lib/deb/relations';
import { Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, Place } from '../../lib/diagnostics/place';
import { withoutCredentials } from '../../lib/net/address';
import { readLocation } from './apk';
import { refined, text } from './shape';

export interface DebSource {
  /** An address, or a folder of the context. */
  readonly location: string;
  /** It is undefined for a flat repository. */
  readonly suite?: string;
  readonly components: readonly string[];
  /** The folder with the Release file. */
  readonly folder: string;
  readonly at: Place;
}

export const debSourceShape = refined(text, ({ value, at }, diagnostics): DebSource | undefined => {
  const bad = (message: string): undefined => diagnostics.error('BadValue', message, at);
  const [address = '', suite = './', ...components] = value
    .trim()
    .replace(/^deb\s+/, '')
    .split(/\s+/);
  if (address.startsWith('[') || address === 'deb-src')
    return bad('leave out the options and deb-src: keys go under "keyring", and the architecture follows the build');
  const location = readLocation({ value: address, at }, diagnostics)?.value;
  if (location === undefined) return undefined;
  const isFlat = suite.endsWith('/');
  if (
    isFlat === components.length > 0 ||
    [suite, ...components].some((word) => !/^[\w.+~:/-]+$/.test(word) || word.split('/').includes('..'))
  )
    return bad(
      `a repository is "ADDRESS SUITE COMPONENT…", or "ADDRESS FOLDER/" if it is flat, unlike ${quoted(withoutCredentials(value))}`,
    );
  const below = posix.join('/', isFlat ? suite : `dists/${suite}`).replace(/\/$/, '');
  return { location, suite: isFlat ? undefined : suite, components, folder: location + below, at };
});

export function readDebRelation(written: LocatedString, diagnostics: Diagnostics): LocatedString | undefined {
  const message = `${quoted(written.value)} is not a Debian package with an optional version, such as gcc or "zlib1g-dev (>= 1:1.2)"`;
  return parseAlternatives(written.value) ? written : diagnostics.error('BadValue', message, written);
}
