// Records where a build spends its time, for the build argument PKGSMITH_DEBUG.
import { readFileSync } from 'node:fs';

/** Linux counts a process's start in hundredths of a second since the boot. */
const TICK_MS = 10;
const START_FIELD = 19;
/** Overlapping calls of these kinds are shown as one span, because a large tree takes thousands of them. */
const JOINED = /^Read(File|Dir) /;

interface Span {
  readonly name: string;
  /** The start of the span, in milliseconds since Node started. */
  readonly start: number;
  end: number;
}

/** The time at which the container's first process started, relative to Node's start. It is negative. */
function containerStart(): number {
  const ticks = Number(
    readFileSync('/proc/self/stat', 'utf8')
      .replace(/^.*\) /s, '')
      .split(' ')[START_FIELD],
  );
  return Math.min(0, performance.now() - (parseFloat(readFileSync('/proc/uptime', 'utf8')) * 1000 - ticks * TICK_MS));
}

export class Timeline {
  private readonly spans: Span[] = [];

  /** `loadedFrom` is the time at which pkgsmith's first line of code ran. */
  constructor(private readonly loadedFrom: number) {
    this.spans.push({ name: 'load the bundle', start: loadedFrom, end: performance.now() });
  }

  async during<Result>(name: string, work: () => Result | Promise<Result>): Promise<Result> {
    const span = { name, start: performance.now(), end: NaN };
    this.spans.push(span);
    try {
      return await work();
    } finally {
      span.end = performance.now();
    }
  }

  /** A line for each span. With `everyRead`, reads that overlap are not joined. */
  format(everyRead: boolean): string {
    const origin = containerStart();
    const rows: (Span & { count: number })[] = [];
    for (const span of [
      { name: 'start the container', start: origin, end: 0 },
      { name: 'start Node', start: 0, end: this.loadedFrom },
      ...this.spans,
    ]) {
      const last = rows.at(-1);
      if (everyRead || !last || !JOINED.test(span.name) || !JOINED.test(last.name) || span.start > last.end)
        rows.push({ ...span, count: 1 });
      else Object.assign(last, { end: Math.max(last.end, span.end), count: last.count + 1 });
    }
    const column = (milliseconds: number): string =>
      (Number.isNaN(milliseconds) ? '…' : milliseconds.toFixed(0)).padStart(7);
    const lines = rows.map(
      ({ name, start, end, count }) =>
        `${column(start - origin)}${column(end - start)}  ${name}${count > 1 ? ` and ${count - 1} more reads` : ''}\n`,
    );
    return `     at     ms\n${lines.join('')}${column(performance.now() - origin)}         done\n`;
  }
}
