// The sandbox prints a line for each stage. All else goes to a log, whose end is shown on failure.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

const LINES_SHOWN = 25;
const EVERY_MS = { terminal: 1000, log: 45_000 };

/** Stdout is kept for the `export` lines. */
export function say(message: string): void {
  console.error(`sandbox: ${message}`);
}

export class Log {
  constructor(readonly path: string) {}

  clear(): void {
    mkdirSync(dirname(this.path), { recursive: true });
    writeFileSync(this.path, '');
  }

  add(text: string): void {
    mkdirSync(dirname(this.path), { recursive: true });
    appendFileSync(this.path, `${text.trimEnd()}\n`);
  }

  /** Says what has failed, with the end of its output: by default, that of the log. */
  failure(what: string, output = readFileSync(this.path, 'utf8')): Error {
    const end = output.trimEnd().split('\n').slice(-LINES_SHOWN).join('\n');
    return new Error(`${what} has failed:\n${end}\nThe full log is ${this.path}`);
  }
}

/** Shows that a long stage goes on: in place on a terminal, and otherwise with a line now and then. */
export async function withProgress<Result>(work: Promise<Result>, describe: () => string): Promise<Result> {
  const { isTTY } = process.stderr;
  const start = Date.now();
  const show = (): void => {
    const line = `  ${Math.round((Date.now() - start) / 1000)} s: ${describe()}`;
    process.stderr.write(isTTY ? `\r\x1b[K${line}\r` : `${line}\n`);
  };
  const timer = setInterval(show, isTTY ? EVERY_MS.terminal : EVERY_MS.log);
  try {
    return await work;
  } finally {
    clearInterval(timer);
    if (isTTY) process.stderr.write('\r\x1b[K');
  }
}
