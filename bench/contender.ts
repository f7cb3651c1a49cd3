import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Sandbox } from '../test/sandbox/sandbox';
import { dockerfileTree, recipeTree, type Shape, targetOf, type Variation } from './tree';

const SETTLING_MS = 1000;

export interface Run {
  readonly seconds: number;
  readonly instructions: number;
  readonly log: string;
}

/** Writes only the files that differ, as an editor would, so that the other files keep their times. */
export function writeTree(root: string, files: Readonly<Record<string, string | Buffer>>): string {
  for (const [name, content] of Object.entries(files)) {
    const path = join(root, name);
    mkdirSync(dirname(path), { recursive: true });
    if (!existsSync(path) || !readFileSync(path).equals(Buffer.from(content))) writeFileSync(path, content);
  }
  return root;
}

/** A frontend with a tree of its own. Without an image, it is BuildKit's built-in Dockerfile frontend. */
export class Contender {
  constructor(
    readonly name: string,
    readonly root: string,
    private readonly sandbox: Sandbox,
    private readonly image?: string,
    private readonly flags: readonly string[] = [],
  ) {}

  /** The same frontend and tree, on another daemon. */
  on(host: string): Contender {
    return new Contender(this.name, this.root, { ...this.sandbox, BUILDKIT_HOST: host }, this.image, this.flags);
  }

  build(shape: Shape, variation: Variation): Promise<Run> {
    writeTree(this.root, (this.image ? recipeTree : dockerfileTree)(shape, variation));
    return this.run(targetOf(shape));
  }

  /** Builds a target. Returns the wall time and the number of instructions that ran. The build stops early at a line of its log that matches `until`. */
  async run(target: string, flags: readonly string[] = [], until?: RegExp): Promise<Run> {
    const frontend = this.image
      ? ['--frontend=gateway.v0', `--opt=source=${this.image}`, '--opt=filename=Pkgfile']
      : ['--frontend=dockerfile.v0'];
    const args = [
      'build',
      '--progress=plain',
      '--local=context=.',
      '--local=dockerfile=.',
      `--opt=target=${target}`,
      ...frontend,
      ...this.flags,
      ...flags,
    ];
    // The disk is flushed first, so that earlier writes and the last build's clean-up do not count as this build's
    // time.
    await promisify(execFile)('sync');
    await sleep(SETTLING_MS);
    const start = performance.now();
    const running = promisify(execFile)('buildctl', args, {
      cwd: this.root,
      env: { ...process.env, ...this.sandbox },
      maxBuffer: 2 ** 28,
    });
    if (until) running.child.stderr?.on('data', (text: string) => until.test(text) && running.child.kill('SIGKILL'));
    const { stderr } = await running.catch((error: Error & { stderr: string }) =>
      running.child.killed ? error : Promise.reject(error),
    );
    const seconds = (performance.now() - start) / 1000;
    return { seconds, instructions: stderr.match(/^#\d+ [\d.]+ ran$/gm)?.length ?? 0, log: stderr };
  }
}
