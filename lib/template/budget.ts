import { checkLimit } from '../diagnostics/limits';
import { asBytes, type Bytes } from './bytes';

const BYTES_PER_STEP = 32;

/** Counts the work and the memory that one render has used, against its limits. */
export class Budget {
  private depth = 0;
  private readonly paidFor = new Map<string, unknown>();

  constructor(private steps = 0) {}

  /** A budget for our own work on template values, whose amount no user's template controls. */
  static unlimited(): Budget {
    return new Budget(-Infinity);
  }

  spend(amount: number): void {
    this.steps += amount;
    checkLimit('template steps', this.steps);
  }

  /**
   * Checks a string's length against the size limit, and charges the budget for it. A function whose result can be many
   * times larger than its input calls this before it makes the result.
   */
  spendOnBytes(length: number): void {
    checkLimit('rendered size', length);
    this.spend(Math.max(0, length) / BYTES_PER_STEP);
  }

  /** Runs `work` at one more level of nesting, and enforces the depth limit. */
  nested<Result>(work: () => Result): Result {
    checkLimit('template depth', ++this.depth);
    try {
      return work();
    } finally {
      this.depth--;
    }
  }

  join(parts: readonly Bytes[], separator: Bytes | '' | ' ' | ', '): Bytes {
    this.spendOnBytes(parts.reduce((length, part) => length + part.length + separator.length, 0));
    return asBytes(parts.join(separator));
  }

  /** Caches the result of costly work under a key, so that a loop is charged for the work only once. */
  once<Result>(key: string, work: () => Result): Result {
    if (!this.paidFor.has(key)) this.paidFor.set(key, work());
    return this.paidFor.get(key) as Result;
  }
}
