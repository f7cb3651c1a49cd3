import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder, findOnPath, LOG, runInBackground, startDraft } from './host';

/** Clients of clouds that the sandbox never calls. They are half of the code, and compile faster unoptimised. */
const UNUSED = ['k8s.io', 'sigs.k8s.io', 'github.com/aws', 'github.com/Azure', 'github.com/AzureAD'];
const FLAGS = [
  ...['-v', '-mod=mod', '-trimpath', '-ldflags=-s -w', '-gcflags=all=-dwarf=false'],
  ...UNUSED.map((owner) => `-gcflags=${owner}/...=-dwarf=false -N -l`),
];

/** The programs that a go.mod lists as its tools. */
export class GoTools {
  readonly folder: string;
  private readonly goMod: string;

  constructor(
    private readonly name: string,
    goModPath: string,
  ) {
    this.goMod = readFileSync(goModPath, 'utf8');
    this.folder = cacheFolder(name, this.goMod);
  }

  get areBuilt(): boolean {
    return existsSync(this.folder);
  }

  /** Go starts at once, and works on while this process is busy. */
  async build(): Promise<void> {
    if (this.areBuilt) return;
    if (!findOnPath('go')) throw new Error(`the sandbox builds ${this.name} with Go, which is not on PATH`);
    const draft = startDraft(this.folder);
    try {
      writeFileSync(join(draft.path, 'go.mod'), this.goMod);
      // The compiler runs briefly, and spends less of its time collecting garbage with a larger heap.
      const env = { GOGC: '400', ...process.env, CGO_ENABLED: '0', GOBIN: draft.path };
      await runInBackground('go', ['install', ...FLAGS, 'tool'], { cwd: draft.path, env });
      draft.keep();
    } finally {
      draft.remove();
    }
  }

  progress(): string {
    const lines = readFileSync(LOG.path, 'utf8').split('\n');
    const count = (pattern: RegExp): number => lines.filter((line) => pattern.test(line)).length;
    return `${count(/^go: downloading/)} modules downloaded, ${count(/^[a-z][\w./-]*$/)} packages compiled`;
  }
}
