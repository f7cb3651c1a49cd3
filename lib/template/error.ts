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

/**
 * An error in a function call or a literal. It has no offset yet; the caller adds one with `atOffset`. Its message
 * holds bytes.
 */
export class ValueError extends Error {}

/** A ValueError that a variable without a value has caused. */
export class MissingValueError extends ValueError {}

/** Turns a ValueError or a LimitError into a TemplateError at an offset. Any other error is returned unchanged. */
export function atOffset(error: unknown, offset: number): unknown {
  const isUnplaced = error instanceof ValueError || error instanceof LimitError;
  return isUnplaced ? new TemplateError(error.message, offset, error) : error;
}

export function fail(message: string): never {
  throw new ValueError(message);
}
