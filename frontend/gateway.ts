import pLimit from 'p-limit';
import type * as Messages from '../generated/messages';
import { fromDefinition, toDefinition } from '../llb/definition';
import type { State } from '../llb/state';
import { decode, encode } from '../proto/codec';
import { refuse } from '../recipes/diagnostics';
import type { GrpcChannel } from './grpc';

const SERVICE = '/moby.buildkit.v1.frontend.LLBBridge';
const LARGEST_MESSAGE = 16 * 1024 * 1024;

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

  constructor(private readonly channel: GrpcChannel) {}

  async ping(): Promise<Daemon> {
    const { gateway, llb, workers } = await this.call<Messages.Pong__Output>('Ping', 'Empty', {}, 'Pong');
    const enabled = [...gateway, ...llb].filter((capability) => capability.enabled);
    if (enabled.some(({ id }) => id === CONCURRENT_SINCE)) this.reads.concurrency = CONCURRENT_READS;
    return { capabilities: new Set(enabled.map(({ id }) => id)), platform: workers[0]?.platforms[0] };
  }

  async inputs(): Promise<Map<string, State>> {
    const { definitions } = await this.call<Messages.InputsResponse__Output>('Inputs', 'Empty', {}, 'InputsResponse');
    return new Map(Object.entries(definitions).map(([name, definition]) => [name, fromDefinition(definition)]));
  }

  async solve(state: State, options: SolveOptions = {}): Promise<string> {
    if (!state) return '';
    const request: Messages.SolveRequest = {
      ...options,
      definition: toDefinition(state),
      allowResultReturn: true,
      allowResultArrayRef: true,
    };
    const { result } = await this.call<Messages.SolveResponse__Output>(
      'Solve',
      'SolveRequest',
      request,
      'SolveResponse',
    );
    return result?.ref?.id ?? '';
  }

  async readFile(ref: string, path: string, mostBytes: number): Promise<Buffer> {
    const request: Messages.PathRequest = { ref, path, range: { length: mostBytes } };
    return Buffer.from(
      (
        await this.reads(() =>
          this.call<Messages.FileContent__Output>('ReadFile', 'PathRequest', request, 'FileContent'),
        )
      ).data,
    );
  }

  async readDirectory(ref: string, path: string): Promise<Messages.Stat__Output[]> {
    if (!ref) return [];
    return (
      await this.reads(() => this.call<Messages.Listing__Output>('ReadDir', 'PathRequest', { ref, path }, 'Listing'))
    ).entries;
  }

  async warn(warning: Messages.Warning): Promise<void> {
    await this.call('Warn', 'Warning', warning, 'Empty');
  }

  async finish(outcome: Messages.Outcome): Promise<void> {
    await this.call('Return', 'Outcome', outcome, 'Empty');
  }

  private async call<Response>(
    method: string,
    requestType: string,
    request: object,
    responseType: string,
  ): Promise<Response> {
    const bytes = encode(requestType, request);
    if (bytes.length >= LARGEST_MESSAGE) {
      refuse(
        "over BuildKit's limit on message size (16 MiB): the target's recipes and rendered templates are too large together",
      );
    }
    return decode<Response>(responseType, await this.channel.call(`${SERVICE}/${method}`, bytes));
  }
}
