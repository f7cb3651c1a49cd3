import type { Origin } from '../../lib/diagnostics/place';
import type { YamlNode } from './node';
import { parseSimpleYaml } from './simple';

/** The library is loaded on first use, because the simple reader handles most trees alone. */
const loadFullYaml = (): typeof import('./full') => require('./full') as typeof import('./full');

/** Parses the first YAML document of a text. Throws at the first error. */
export function parseYaml(origin: Origin): YamlNode {
  return parseSimpleYaml(origin) ?? loadFullYaml().parseFullYaml(origin);
}
