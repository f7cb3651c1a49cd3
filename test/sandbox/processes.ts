import { spawn } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 60_000;

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** Tells a process from a later one with the same id. Empty if it is gone. */
function identity(pid: number): string {
  const fields = readOrEmpty(`/proc/${pid}/stat`)
    .replace(/^.*\) /s, '')
    .split(' ');
  const [state, startTime] = [fields[0], fields[19]];
  return startTime && state !== 'Z'
    ? `${pid} ${startTime} ${readOrEmpty('/proc/sys/kernel/random/boot_id').trim()}`
    : '';
}

export function commandOf(pid: number): string {
  return readOrEmpty(`/proc/${pid}/cmdline`);
}

/** The pkgsmith process that a daemon is running with these first arguments, if any. Without any, that is the frontend. */
export function findPkgsmith(pid: number, args: readonly string[] = []): number | undefined {
  const [, given] = commandOf(pid).split('/pkgsmith\0');
  if (args.length > 0 ? given?.startsWith(args.join('\0')) : given === '') return pid;
  const tasks = threadsOf(pid);
  const children = tasks.flatMap((task) =>
    readOrEmpty(`/proc/${pid}/task/${task}/children`).split(' ').filter(Boolean),
  );
  return children.map((child) => findPkgsmith(Number(child), args)).find(Boolean);
}

function threadsOf(pid: number): string[] {
  try {
    return readdirSync(`/proc/${pid}/task`);
  } catch {
    return [];
  }
}

export function peakMegabytes(pid: number): number {
  return Number(/VmHWM:\s*(\d+)/.exec(readOrEmpty(`/proc/${pid}/status`))?.[1] ?? 0) / 1024;
}

/** A server that outlives the command that starts it. Its record and log are in its folder. */
export class Service {
  constructor(readonly folder: string) {}

  /** Undefined unless the very process that we started is alive. */
  get pid(): number | undefined {
    const recorded = readOrEmpty(join(this.folder, 'process'));
    const pid = parseInt(recorded);
    return recorded && identity(pid) === recorded ? pid : undefined;
  }

  async start(command: readonly string[], env: NodeJS.ProcessEnv, isReady: () => unknown): Promise<void> {
    const logPath = join(this.folder, 'log');
    if (!this.pid) {
      mkdirSync(this.folder, { recursive: true });
      const log = openSync(logPath, 'w');
      const [program = '', ...args] = command;
      const child = spawn(program, args, { env, detached: true, stdio: ['ignore', log, log], cwd: this.folder });
      child.on('error', (error) => writeFileSync(logPath, error.message)).unref();
      closeSync(log);
      writeFileSync(join(this.folder, 'process'), identity(child.pid ?? 0));
    }
    for (const deadline = Date.now() + PATIENCE_MS; this.pid && Date.now() < deadline; await sleep(50)) {
      if (
        await Promise.resolve()
          .then(isReady)
          .catch(() => false)
      )
        return;
    }
    await this.stop();
    throw new Error(`${command[0]} did not start:\n${readOrEmpty(logPath).slice(-3000)}`);
  }

  async stop(): Promise<void> {
    for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
      const { pid } = this;
      if (pid) process.kill(pid, signal);
      for (const deadline = Date.now() + PATIENCE_MS / 3; this.pid && Date.now() < deadline;) await sleep(20);
    }
    rmSync(join(this.folder, 'process'), { force: true });
  }
}
