import pLimit from 'p-limit';
import type * as Messages from '../../generated/messages';
import { fromDefinition, toDefinition } from '../../llb/definition';
import type { State } from '../../llb/state';
import type { Connection } from './connection';

/** Reads of one ref contend for a lock in the daemon. Before 0.13, which has this capability, it may give up. */
const CONCURRENT_SINCE = 'source.metaresolver';
const CONCURRENT_READS = 32;

export interface Daemon {
  /** Of the gateway and of LLB. */
  readonly capabilities: ReadonlySet<string>;
  readonly platform?: Messages.Platform__Output;
}

export interface SolveOptions {
  readonly cacheImports?: Messages.CacheImport[];
  readonly evaluate?: boolean;
}

/** The daemon, as a frontend sees it. A ref is its name for a solved state. */
export class Gateway {
  private readonly reads = pLimit(1);

  constructor(private readonly connection: Connection) {}

  async ping(): Promise<Daemon> {
    const { gateway, llb, workers } = await this.connection.call('Ping', {});
    const enabled = [...gateway, ...llb].filter((capability) => capability.enabled);
    if (enabled.some(({ id }) => id === CONCURRENT_SINCE)) this.reads.concurrency = CONCURRENT_READS;
    return { capabilities: new Set(enabled.map(({ id }) => id)), platform: workers[0]?.platforms[0] };
  }

  async inputs(): Promise<Map<string, State>> {
    const { definitions } = await this.connection.call('Inputs', {});
    return new Map(Object.entries(definitions).map(([name, definition]) => [name, fromDefinition(definition)]));
  }

  async solve(state: State, options: SolveOptions = {}): Promise<string> {
    if (!state) return '';
    const { result } = await this.connection.call('Solve', {
      ...options,
      definition: toDefinition(state),
      allowResultReturn: true,
      allowResultArrayRef: true,
    });
    return result?.ref?.id ?? '';
  }

  describeSource(question: Messages.SourceQuestion): Promise<Messages.SourceFacts__Output> {
    return this.connection.call('ResolveSourceMeta', question);
  }

  async readFile(ref: string, path: string, mostBytes: number): Promise<Buffer> {
    const { data } = await this.reads(() =>
      this.connection.call('ReadFile', { ref, path, range: { length: mostBytes } }),
    );
    return Buffer.from(data);
  }

  async readDirectory(ref: string, path: string): Promise<Messages.Stat__Output[]> {
    return ref ? (await this.reads(() => this.connection.call('ReadDir', { ref, path }))).entries : [];
  }

  async warn(warning: Messages.Warning): Promise<void> {
    await this.connection.call('Warn', warning);
  }

  async finish(outcome: Messages.Outcome): Promise<void> {
    await this.connection.call('Return', outcome);
  }
}
