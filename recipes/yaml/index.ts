import { loadFullYaml } from '../lazy';
import type { Origin } from '../place';
import type { YamlNode } from './node';
import { parseSimpleYaml } from './simple';

/** The first document. Throws at the first fault. */
export function parseYaml(origin: Origin): YamlNode {
  return parseSimpleYaml(origin) ?? loadFullYaml().parseFullYaml(origin);
}
