import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

/** Yields the output of a program. It throws at the end if the program or its input failed. */
export async function* outputOf(
  command: readonly string[],
  input: AsyncIterable<Buffer> | Iterable<Buffer> = [],
): AsyncGenerator<Buffer> {
  const [program = '', ...args] = command;
  const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close').catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT' ? new Error(`it takes the program ${program}, which is not on PATH`) : error;
  });
  // Marks the rejection as handled. The error is thrown to the caller below, after the output has ended.
  closed.catch(() => undefined);
  // A program may stop reading once it has seen the end of an archive.
  const fed = pipeline(Readable.from(input), child.stdin).catch((error: NodeJS.ErrnoException) =>
    error.code === 'EPIPE' || error.code === 'ERR_STREAM_PREMATURE_CLOSE' ? undefined : error,
  );
  yield* child.stdout as AsyncIterable<Buffer>;
  const [[status], inputError] = await Promise.all([closed as Promise<[number | null]>, fed]);
  if (inputError) throw inputError;
  if (status !== 0) throw new Error(`${program === '/bin/busybox' ? args[0] : program} failed`);
}

/**
 * Creates a device node or a named pipe with mknod, because Node cannot. `type` is mknod's letter for the file type.
 */
export function makeSpecialFile(path: Buffer, type: string, device: readonly number[]): void {
  execFileSync('/bin/busybox', ['mknod', path.toString(), type, ...(type === 'p' ? [] : device.map(String))]);
}
