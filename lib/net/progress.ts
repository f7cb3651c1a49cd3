const EVERY_MS = { terminal: 200, log: 5000 };
const CLEAR_LINE = '\r\x1b[K';

/**
 * Shows the progress of a download on stderr. On a terminal it redraws one line, and otherwise it prints a line
 * periodically.
 */
export class Meter {
  private bytes = 0;

  constructor(
    private readonly name: string,
    private readonly total: number,
  ) {}

  async *watch(content: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const { isTTY, columns } = process.stderr;
    const show = (): void => {
      const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(1);
      const line = `${megabytes(this.bytes)}${this.total > this.bytes ? ` of ${megabytes(this.total)}` : ''} MB of ${this.name}`;
      // The cursor goes back to the start, so that another message overwrites this line.
      process.stderr.write(isTTY ? `${CLEAR_LINE}${line.slice(0, (columns || 80) - 1)}\r` : `${line}\n`);
    };
    const timer = setInterval(show, isTTY ? EVERY_MS.terminal : EVERY_MS.log);
    try {
      for await (const chunk of content) {
        this.bytes += chunk.length;
        yield chunk;
      }
    } finally {
      clearInterval(timer);
      if (isTTY) process.stderr.write(CLEAR_LINE);
    }
  }
}

/** Shows on stderr how many requests of a batch have finished, in the same way as `Meter`. */
export class Counter {
  private done = 0;
  private shownAt = 0;

  constructor(
    private readonly total: number,
    private readonly what: string,
  ) {}

  readonly advance = (): void => {
    const { isTTY } = process.stderr;
    const isLast = ++this.done === this.total;
    if (!isLast && Date.now() - this.shownAt < (isTTY ? EVERY_MS.terminal : EVERY_MS.log)) return;
    this.shownAt = Date.now();
    const line = `${this.done} of ${this.total} ${this.what}`;
    process.stderr.write(isTTY ? `${CLEAR_LINE}${isLast ? '' : `${line}\r`}` : `${line}\n`);
  };
}
