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
  readonly platform?: Messages.Platform__Output;
}

export interface SolveOptions {
  readonly cacheImports?: Messages.CacheImport[];
  readonly evaluate?: boolean;
}

/** The daemon, as a frontend sees it. A ref is its name for a solved state. */
export class Gateway {
  private readonly reads = pLimit(1);

  /** The name of each ref, for the timeline. */
  private readonly names = new Map<string, string>();

  constructor(
    private readonly connection: Connection,
    readonly timeline: Timeline,
  ) {}

  private call<Name extends keyof Method>(name: Name, request: RequestOf<Name>, about = ''): Promise<ResponseOf<Name>> {
    return this.timeline.during(`${name} ${about}`.trim(), () => this.connection.call(name, request));
  }

  async ping(): Promise<Daemon> {
    const { gateway, llb, workers } = await this.call('Ping', {});
    const enabled = [...gateway, ...llb].filter((capability) => capability.enabled);
    if (enabled.some(({ id }) => id === CONCURRENT_SINCE)) this.reads.concurrency = CONCURRENT_READS;
    return { capabilities: new Set(enabled.map(({ id }) => id)), platform: workers[0]?.platforms[0] };
  }

  async inputs(): Promise<Map<string, State>> {
    const { definitions } = await this.call('Inputs', {});
    return new Map(Object.entries(definitions).map(([name, definition]) => [name, fromDefinition(definition)]));
  }

  async solve(state: State, options: SolveOptions = {}): Promise<string> {
    if (!state) return '';
    const name = state.vertex.metadata.description?.['llb.customname'] ?? '';
    const { result } = await this.call(
      'Solve',
      {
        ...options,
        definition: encodeDefinition(state),
        allowResultReturn: true,
        allowResultArrayRef: true,
      },
      name,
    );
    this.names.set(result?.ref?.id ?? '', name);
    return result?.ref?.id ?? '';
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
      const { data } = await this.reads(() =>
        this.call(method, { ...file, range }, `${file.path} ${this.names.get(file.ref ?? '') ?? ''}`),
      );
      pieces.push(data);
      if (data.length < PIECE_BYTES) break;
    }
    return Buffer.concat(pieces);
  }

  async readDirectory(ref: string, path: string): Promise<Messages.Stat__Output[]> {
    return ref
      ? (await this.reads(() => this.call('ReadDir', { ref, path }, `${path} ${this.names.get(ref)}`))).entries
      : [];
  }

  async warn(warning: Messages.Warning): Promise<void> {
    await this.call('Warn', warning);
  }

  async finish(outcome: Messages.Outcome): Promise<void> {
    await this.call('Return', outcome);
  }
}
