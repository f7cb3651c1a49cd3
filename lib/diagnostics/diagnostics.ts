import { type Code, type ErrorCode, isWarningCode, type WarningCode } from './codes';
import { LimitError, type LimitName, LIMITS } from './limits';
import { type LocatedString, Place } from './place';

/** An error or a warning. The message is only for people to read, and code must rely on the other fields. */
export interface Diagnostic {
  readonly code: Code;
  readonly message: string;
  readonly at?: Place;
  /** The user's value that the diagnostic is about. */
  readonly value?: string;
  /** Other places that are involved, such as the first of two conflicting definitions. */
  readonly related?: readonly Place[];
}

/** The subject of a fault: a place, or the faulty value with its place. */
export type Subject = Place | LocatedString | undefined;

function about(subject: Subject): Pick<Diagnostic, 'at' | 'value'> {
  return subject instanceof Place ? { at: subject } : { at: subject?.at, value: subject?.value };
}

export const isWarning = ({ code }: Diagnostic): boolean => isWarningCode(code);

/** An exception that reports errors in the user's input, as opposed to a bug in pkgsmith. */
export class InputError extends Error {
  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(diagnostics.map(describe).join('\n'));
  }
}

export function refuse(code: ErrorCode, message: string, subject?: Subject, related?: readonly Place[]): never {
  throw new InputError([{ code, message, ...about(subject), related }]);
}

export function enforceLimit(limit: LimitName, amount: number, at: () => Place): void {
  if (amount > LIMITS[limit].most) refuse('OverLimit', new LimitError(limit).message, at());
}

export function describe(diagnostic: Diagnostic): string {
  const { message, at, related = [] } = diagnostic;
  const others = related.map((place) => `\n  see ${String(place)}`).join('');
  return `${at ? `${String(at)}: ` : ''}${isWarning(diagnostic) ? 'warning: ' : ''}${message}${others}`;
}

export function describeWithCode(diagnostic: Diagnostic): string {
  return describe({ ...diagnostic, message: `${diagnostic.message} [${diagnostic.code}]` });
}

/** Formats only the place and the message of a diagnostic, for a client that labels warnings itself. */
export function describeBriefly({ message, at }: Diagnostic): string {
  return at ? `${String(at)}: ${message}` : message;
}

const LONGEST_QUOTED = 200;

/** Quotes a user's value for a message. */
export function quoted(value: string): string {
  return JSON.stringify(value.length > LONGEST_QUOTED ? `${value.slice(0, LONGEST_QUOTED)}…` : value);
}

/**
 * Removes duplicate diagnostics. A tree is loaded once for each platform, and most errors are reported by every load.
 */
export function distinct(diagnostics: Iterable<Diagnostic>): Diagnostic[] {
  return [...new Map(Array.from(diagnostics, (diagnostic) => [describe(diagnostic), diagnostic])).values()];
}

/** Collects errors and warnings, so that one run can report all of them. */
export class Diagnostics {
  readonly errors: Diagnostic[] = [];
  readonly warnings: Diagnostic[] = [];

  error(code: ErrorCode, message: string, subject?: Subject, related?: readonly Place[]): undefined {
    this.errors.push({ code, message, ...about(subject), related });
    return undefined;
  }

  warn(code: WarningCode, message: string, at: Place): void {
    this.warnings.push({ code, message, at });
  }

  add(diagnostics: Iterable<Diagnostic>): void {
    for (const diagnostic of diagnostics) (isWarning(diagnostic) ? this.warnings : this.errors).push(diagnostic);
  }

  /** Runs `work`. If it throws an `InputError`, records the diagnostics and returns undefined. */
  attempt<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      return this.record(error);
    }
  }

  record(error: unknown): undefined {
    if (!(error instanceof InputError)) throw error;
    // Loading stops at a limit, so that the cost of many such files does not add up.
    if (error.diagnostics.some(({ code }) => code === 'OverLimit'))
      throw new InputError(distinct([...this.errors, ...error.diagnostics]));
    this.add(error.diagnostics);
    return undefined;
  }

  throwErrors(): void {
    if (this.errors.length > 0) throw new InputError(distinct(this.errors));
  }
}
