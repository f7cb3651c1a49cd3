// Rendering is synchronous, so one counter serves whichever template is running.
import { checkLimit } from '../diagnostics/limits';

const BYTES_PER_STEP = 32;

let steps = 0;
let depth = 0;

export function resetBudget(): void {
  steps = 0;
  depth = 0;
}

/** For work of our own on template values, which no user's template controls. */
export function unmetered(work: () => void): void {
  steps = -Infinity;
  work();
  resetBudget();
}

export function spend(amount: number): void {
  steps += amount;
  checkLimit('template steps', steps);
}

/** Pays for a string of this length. Whatever can grow a string manyfold calls it before making one. */
export function spendOnBytes(length: number): void {
  checkLimit('rendered size', length);
  spend(Math.max(0, length) / BYTES_PER_STEP);
}

export function nested<Result>(work: () => Result): Result {
  checkLimit('template depth', ++depth);
  try {
    return work();
  } finally {
    depth--;
  }
}

export function joinWithinBudget(parts: readonly string[], separator: string): string {
  spendOnBytes(parts.reduce((length, part) => length + part.length + separator.length, 0));
  return parts.join(separator);
}
