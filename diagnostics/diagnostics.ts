import { LimitError, type LimitName, LIMITS } from './limits';
import type { Place } from './place';

export type WarningRule =
  'UnknownKey' | 'MissingVariant' | 'UndefinedVariable' | 'IgnoredFile' | 'Packaging' | 'ShortVersion';

export interface Diagnostic {
  readonly message: string;
  readonly at?: Place;
  /** Errors have none. */
  readonly rule?: WarningRule;
  /** Other places that take part, such as the first of two definitions. */
  readonly related?: readonly Place[];
}

/** Faults in the user's input, as opposed to bugs. */
export class InputError extends Error {
  constructor(
    readonly diagnostics: readonly Diagnostic[],
    /** Loading stops at a limit, so that many such files do not add up. */
    readonly overLimit = false,
  ) {
    super(diagnostics.map(describe).join('\n'));
  }
}

export function refuse(message: string, at?: Place, cause?: unknown): never {
  throw new InputError([{ message, at }], cause instanceof LimitError);
}

export function enforceLimit(limit: LimitName, amount: number, at: () => Place): void {
  if (amount <= LIMITS[limit].most) return;
  const error = new LimitError(limit);
  refuse(error.message, at(), error);
}

export function describe({ message, at, rule, related = [] }: Diagnostic): string {
  const others = related.map((place) => `\n  see ${String(place)}`).join('');
  return `${at ? `${String(at)}: ` : ''}${rule ? 'warning: ' : ''}${message}${others}`;
}

const LONGEST_QUOTED = 200;

/** A user's value inside a message. */
export function quoted(value: string): string {
  return JSON.stringify(value.length > LONGEST_QUOTED ? `${value.slice(0, LONGEST_QUOTED)}…` : value);
}

/** Each once: a tree is loaded for every platform, and most faults show in all. */
export function distinct(diagnostics: Iterable<Diagnostic>): Diagnostic[] {
  return [...new Map(Array.from(diagnostics, (diagnostic) => [describe(diagnostic), diagnostic])).values()];
}

/** Collects faults, so that one run shows them all. */
export class Diagnostics {
  readonly errors: Diagnostic[] = [];
  readonly warnings: Diagnostic[] = [];

  error(message: string, at?: Place, related?: readonly Place[]): undefined {
    this.errors.push({ message, at, related });
    return undefined;
  }

  warn(rule: WarningRule, message: string, at: Place): void {
    this.warnings.push({ message, at, rule });
  }

  add(diagnostics: Iterable<Diagnostic>): void {
    for (const diagnostic of diagnostics) (diagnostic.rule ? this.warnings : this.errors).push(diagnostic);
  }

  /** Runs work that gives up at its first fault, and records that fault. */
  attempt<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      return this.record(error);
    }
  }

  record(error: unknown): undefined {
    if (!(error instanceof InputError)) throw error;
    if (error.overLimit) throw new InputError(distinct([...this.errors, ...error.diagnostics]), true);
    this.add(error.diagnostics);
    return undefined;
  }

  throwErrors(): void {
    if (this.errors.length > 0) throw new InputError(distinct(this.errors));
  }
}
