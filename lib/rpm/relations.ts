// Relations between RPMs, as in `zlib >= 1.2`.
import { RELATION_FLAGS } from './tags';

export interface RpmRelation {
  readonly name: string;
  readonly operator?: string;
  readonly version?: string;
  /** Bits that say when the relation must hold, such as while a script runs. */
  readonly more?: number;
}

export function parseRpmRelation(text: string): RpmRelation | undefined {
  const [, name, operator, version] =
    /^([\w/][^\s<>=,\p{Cc}]*)(?:\s*(<=|>=|<|>|=)\s*((?:\d+:)?[\w.+~^]+(?:-[\w.+~^]+)?))?$/u.exec(text.trim()) ?? [];
  return name === undefined ? undefined : { name, operator, version };
}

export const flagsOf = ({ operator = '', more = 0 }: RpmRelation): number =>
  more |
  (operator.includes('<') ? RELATION_FLAGS.less : 0) |
  (operator.includes('>') ? RELATION_FLAGS.greater : 0) |
  (operator.includes('=') ? RELATION_FLAGS.equal : 0);

/** Sorts relations, and drops repeats. */
export function distinctRelations(relations: readonly RpmRelation[]): RpmRelation[] {
  const byKey = new Map(
    relations.map((relation) => [[relation.name, relation.version, flagsOf(relation)].join('\0'), relation]),
  );
  return [...byKey].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, relation]) => relation);
}
