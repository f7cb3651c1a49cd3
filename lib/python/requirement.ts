// A requirement of a Python package, such as `httpx[http2] >= 0.27; python_version >= "3.9"`.
import { satisfies, valid, validRange } from '@renovatebot/pep440';
import { type Marker, parseMarker } from './markers';
import { plainName } from './names';

export interface Requirement {
  /** The name, in its plain spelling. */
  readonly name: string;
  readonly extras: readonly string[];
  /** The allowed versions, such as `>=1,<2`. It is empty if any version will do, or if an address names the file. */
  readonly specifier: string;
  readonly address?: string;
  readonly marker: Marker;
}

const REQUIREMENT = /^([a-z\d][\w.-]*)\s*(?:\[([^\]]*)\]\s*)?(?:@\s*(\S+)\s*|\(?([<>=!~][^;()]*)?\)?\s*)(?:;(.*))?$/is;

/** The result is undefined if the text is no requirement. A bad marker throws a MarkerFault. */
export function parseRequirement(text: string): Requirement | undefined {
  const [, name, extras = '', address, specifier = '', marker = ''] = REQUIREMENT.exec(text.trim()) ?? [];
  if (!name) return undefined;
  return {
    name: plainName(name),
    extras: (extras.match(/[\w.-]+/g) ?? []).map(plainName),
    specifier: specifier.replace(/\s/g, ''),
    address,
    marker: parseMarker(marker),
  };
}

/** Whether a specifier allows a version. A specifier or a version that breaks today's rules allows everything. */
export const allowsVersion = (specifier: string, version: string): boolean =>
  !specifier || !valid(version) || !validRange(specifier) || satisfies(version, specifier, { prereleases: true });
