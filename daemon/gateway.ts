import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import type * as Messages from '../generated/messages';
import { encodeDefinition, fromDefinition } from '../llb/definition';
import type { State } from '../llb/state';
import type { Timeline } from './timeline';
import type { Connection, Method, RequestOf, ResponseOf } from './connection';

/**
 * Daemons with this capability (0.13 and later) allow concurrent reads of one ref. Older ones may give up on a lock.
 */
const CONCURRENT_SINCE = 'source.metaresolver';
const CONCURRENT_READS = 32;
/** A file is read in pieces that fit into one message. */
const PIECE_BYTES = 8 * 1024 * 1024;
const CACHE_MOUNT = 3;

export interface Daemon {
  /** The capabilities of the daemon's gateway and of its LLB. */
  readonly capabilities: ReadonlySet<string>;
  /** The platforms of the worker, starting with its own. */
  readonly platforms: readonly Messages.Platform__Output[];
}

export interface SolveOptions {
  readonly cacheImports?: Messages.CacheImport[];
  readonly evaluate?: boolean;
  /**
   * Graphs that solving the state also builds although they are not among its inputs, such as the parts of a large
   * graph.
   */
  readonly nested?: readonly State[];
  /** A signal that cancels the call. The gateway's `guard` does not watch a call that has its own signal. */
  readonly signal?: AbortSignal;
}

/** Watches the calls that make the daemon build graphs, and may cancel them. */
export interface Guard {
  during<Result>(
    graphs: readonly State[],
    call: (signal: AbortSignal) => Promise<Result>,
    hasImports?: boolean,
  ): Promise<Result>;
}

/**
 * The client of the gateway API that BuildKit offers to a frontend. A ref is the daemon's identifier for a solved
 * state.
 */
export class Gateway {
  guard?: Guard;
  private readonly reads = pLimit(1);
  /** The states of the refs that may not be built yet. The first read of such a ref builds it. */
  private readonly unbuilt = new Map<string, State>();

  /** The name of each ref, for the timeline. */
  private readonly names = new Map<string, string>();

  constructor(
    private readonly connection: Connection,
    readonly timeline: Timeline,
  ) {}

  private call<Name extends keyof Method>(
    name: Name,
    request: RequestOf<Name>,
    about = '',
    signal?: AbortSignal,
  ): Promise<ResponseOf<Name>> {
    return this.timeline.during(`${name} ${about}`.trim(), () => this.connection.call(name, request, signal));
  }

  private async read<Name extends 'ReadFile' | 'ReadFileContainer' | 'ReadDir'>(
    name: Name,
    request: RequestOf<Name>,
  ): Promise<ResponseOf<Name>> {
    const { ref = '', path } = request;
    const call = (signal?: AbortSignal): Promise<ResponseOf<Name>> =>
      this.call(name, request, `${path} ${this.names.get(ref) ?? ''}`, signal);
    const response = await this.reads(() => {
      const state = this.unbuilt.get(ref);
      return state && this.guard ? this.guard.during([state], call) : call();
    });
    this.unbuilt.delete(ref);
    return response;
  }

  async ping(): Promise<Daemon> {
    const { gateway, llb, workers } = await this.call('Ping', {});
    const enabled = [...gateway, ...llb].filter((capability) => capability.enabled);
    if (enabled.some(({ id }) => id === CONCURRENT_SINCE)) this.reads.concurrency = CONCURRENT_READS;
    return { capabilities: new Set(enabled.map(({ id }) => id)), platforms: workers[0]?.platforms ?? [] };
  }

  async inputs(): Promise<Map<string, State>> {
    const { definitions } = await this.call('Inputs', {});
    return new Map(Object.entries(definitions).map(([name, definition]) => [name, fromDefinition(definition)]));
  }

  async solve(state: State, { nested = [], signal, ...options }: SolveOptions = {}): Promise<string> {
    if (!state) return '';
    const name = state.vertex.metadata.description?.['llb.customname'] ?? '';
    const request = {
      ...options,
      definition: encodeDefinition(state),
      allowResultReturn: true,
      allowResultArrayRef: true,
    };
    const call = (stop = signal): Promise<ResponseOf<'Solve'>> => this.call('Solve', request, name, stop);
    const guard = options.evaluate && !signal ? this.guard : undefined;
    const { result } = await (guard?.during([state, ...nested], call, Boolean(options.cacheImports?.length)) ?? call());
    const ref = result?.ref?.id ?? '';
    this.names.set(ref, name);
    if (!options.evaluate) this.unbuilt.set(ref, state);
    return ref;
  }

  describeSource(question: Messages.SourceQuestion): Promise<Messages.SourceFacts__Output> {
    return this.call('ResolveSourceMeta', question);
  }

  /** Asks the registry for the current digest of a tag. */
  async imageDigest(reference: string, platform: Messages.Platform): Promise<string> {
    const progressName = `[internal] resolve ${reference}`;
    return (await this.call('ResolveImageConfig', { reference, platform, resolveMode: 'pull', progressName })).digest;
  }

  readFile(ref: string, path: string, mostBytes = Infinity): Promise<Buffer> {
    return this.readInPieces('ReadFile', { ref, path }, mostBytes);
  }

  /** Reads a file of a cache mount, through a container that is never started. */
  async readCacheFile(cacheId: string, path: string): Promise<Buffer> {
    const id = `pkgsmith-${randomUUID()}`;
    const mounts: Messages.Mount[] = [{ target: '/' }, { target: '/cache', type: CACHE_MOUNT, cache: { id: cacheId } }];
    await this.call('NewContainer', { id, mounts });
    try {
      return await this.readInPieces('ReadFileContainer', { ref: id, path, mountIndex: 1 }, Infinity);
    } finally {
      await this.call('ReleaseContainer', { id });
    }
  }

  private async readInPieces(
    method: 'ReadFile' | 'ReadFileContainer',
    file: Messages.PathRequest,
    mostBytes: number,
  ): Promise<Buffer> {
    const pieces: Uint8Array[] = [];
    for (let offset = 0; offset < mostBytes; offset += PIECE_BYTES) {
      const range = { offset, length: Math.min(PIECE_BYTES, mostBytes - offset) };
      const { data } = await this.read(method, { ...file, range });
      pieces.push(data);
      if (data.length < PIECE_BYTES) break;
    }
    return Buffer.concat(pieces);
  }

  async readDirectory(ref: string, path: string): Promise<Messages.Stat__Output[]> {
    return ref ? (await this.read('ReadDir', { ref, path })).entries : [];
  }

  async warn(warning: Messages.Warning): Promise<void> {
    await this.call('Warn', warning);
  }

  async finish(outcome: Messages.Outcome): Promise<void> {
    await this.call('Return', outcome);
  }
}
