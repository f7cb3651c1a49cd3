import { compareVersions, parseVersion, type Version } from './version';

/** One word of a list of dependencies: `[!]name[@tag][operator version]`. A `provides` entry has the same form. */
export interface Constraint {
  readonly text: string;
  readonly name: string;
  /** With a leading `!`, nothing that matches may be installed. */
  readonly isConflict: boolean;
  readonly tag?: string;
  readonly operator: string;
  readonly version?: Version;
}

// apk puts the tag before the version, and apko after it.
const FORM =
  /^(!?)([^\s\p{Cc}<>=~@!][^\s\p{Cc}<>=~@]*)(?:@([\w.-]+))?(?:([<>]?[=~]{0,2})(?<=[<>=~])([^@]+))?(?:@([\w.-]+))?$/u;

export function parseConstraint(text: string): Constraint | undefined {
  const [, mark, name, tag, operator = '', written, lastTag] = FORM.exec(text) ?? [];
  const version = written === undefined ? undefined : parseVersion(written);
  if (!name || (written !== undefined && !version)) return undefined;
  return { text, name, isConflict: mark === '!', tag: tag ?? lastTag, operator, version };
}

/** Whether something of the constraint's name has a version that it matches. Having no version counts as oldest. */
export function matches({ operator, version: bound }: Constraint, version: Version | undefined): boolean {
  if (!bound) return true;
  const sign = version ? compareVersions(version, bound, operator.includes('~')) : -1;
  return sign === 0 ? /[=~]/.test(operator) : operator.includes(sign < 0 ? '<' : '>');
}
