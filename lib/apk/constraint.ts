import { compareVersions, parseVersion, type Version, versionInIndex } from './version';

/** One word of a list of dependencies: `[!]name[@tag][operator version]`. A `provides` entry has the same form. */
export interface Constraint {
  readonly text: string;
  readonly name: string;
  /** Whether the word starts with `!`, which forbids installing any package that matches it. */
  readonly isConflict: boolean;
  readonly tag?: string;
  readonly operator: string;
  readonly version?: Version;
}

// apk puts the tag before the version, and apko after it.
const FORM =
  /^(!?)([^\s\p{Cc}<>=~@!][^\s\p{Cc}<>=~@]*)(?:@([\w.-]+))?(?:([<>]?[=~]{0,2})(?<=[<>=~])([^@]+))?(?:@([\w.-]+))?$/u;

function parse(text: string, readVersion: typeof parseVersion): Constraint | undefined {
  const [, mark, name, tag, operator = '', written, lastTag] = FORM.exec(text) ?? [];
  const version = written === undefined ? undefined : readVersion(written);
  if (!name || (written !== undefined && !version)) return undefined;
  return { text, name, isConflict: mark === '!', tag: tag ?? lastTag, operator, version };
}

export const parseConstraint = (text: string): Constraint | undefined => parse(text, parseVersion);

/**
 * Parses a constraint from a package that someone else has built. Unlike `parseConstraint`, it accepts a version of any
 * form.
 */
export const constraintInIndex = (text: string): Constraint | undefined => parse(text, versionInIndex);

/** Whether a version meets a constraint. A missing version counts as the oldest. */
export function matches({ operator, version: bound }: Constraint, version: Version | undefined): boolean {
  if (!bound) return true;
  const sign = version ? compareVersions(version, bound, operator.includes('~')) : -1;
  return sign === 0 ? /[=~]/.test(operator) : operator.includes(sign < 0 ? '<' : '>');
}
