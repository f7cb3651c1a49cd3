/** A fault at a byte offset of the template. */
export class TemplateError extends Error {
  constructor(
    message: string,
    readonly offset: number,
    cause?: unknown,
  ) {
    super(message, { cause });
  }
}

/** A fault in a function call or a literal, which the caller gives a place. Its message holds bytes. */
export class ValueError extends Error {}

export function fail(message: string): never {
  throw new ValueError(message);
}
