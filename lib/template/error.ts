import { asBytes, toText } from './bytes';
import type { ErrorCode } from '../diagnostics/codes';
import { LimitError } from '../diagnostics/limits';

/** A fault at a byte offset of the template. The message is given as bytes, and kept as text. */
export class TemplateError extends Error {
  constructor(
    message: string,
    readonly offset: number,
    cause?: unknown,
  ) {
    super(toText(asBytes(message)), { cause });
  }

  get code(): ErrorCode {
    if (this.cause instanceof LimitError) return 'OverLimit';
    return this.cause instanceof MissingValueError ? 'MissingValue' : 'BadTemplate';
  }
}

/** A fault in a function call or a literal, which the caller gives a place. Its message holds bytes. */
export class ValueError extends Error {}

/** A ValueError that a variable without a value has caused. */
export class MissingValueError extends ValueError {}

/** Gives a place to a fault that has none. Any other error stays as it is. */
export function atOffset(error: unknown, offset: number): unknown {
  const isUnplaced = error instanceof ValueError || error instanceof LimitError;
  return isUnplaced ? new TemplateError(error.message, offset, error) : error;
}

export function fail(message: string): never {
  throw new ValueError(message);
}
