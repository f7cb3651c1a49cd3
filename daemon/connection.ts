import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { Client, credentials, type ServiceError } from '@grpc/grpc-js';
import { fromJSON, type MethodDefinition } from '@grpc/proto-loader';
import type { Status } from '../generated/messages';
import protocol from '../generated/protocol.json';
import type { LLBBridgeDefinition } from '../generated/types/moby/buildkit/v1/frontend/LLBBridge';
import { decode } from '../proto/codec';
import { refuse } from '../lib/diagnostics/diagnostics';
import { DaemonError } from './daemon-error';
import { LargeHeaders } from './large-headers';

const SERVICE = 'moby.buildkit.v1.frontend.LLBBridge';
const LARGEST_MESSAGE = 16 * 1024 * 1024;
const CHANNEL_OPTIONS = {
  'grpc.max_receive_message_length': -1,
  'grpc-node.flow_control_window': LARGEST_MESSAGE,
  // There is only one connection to the daemon, and it can be neither proxied nor reopened.
  'grpc.enable_http_proxy': 0,
  'grpc.enable_retries': 0,
  'grpc.enable_channelz': 0,
};

export type Method = {
  [Name in keyof LLBBridgeDefinition as string extends Name ? never : Name]: LLBBridgeDefinition[Name];
};
export type RequestOf<Name extends keyof Method> = Parameters<Method[Name]['requestSerialize']>[0];
export type ResponseOf<Name extends keyof Method> = ReturnType<Method[Name]['responseDeserialize']>;

/** The gRPC client of the daemon at the other end of two pipes. */
export class Connection {
  private readonly service = fromJSON(protocol as object, { longs: Number, defaults: true })[
    SERVICE
  ] as object as LLBBridgeDefinition;

  private constructor(
    private readonly client: Client,
    private readonly largeHeaders: LargeHeaders,
  ) {}

  /**
   * Connects to the daemon over two pipes. grpc-js can only dial an address, so it dials a unix socket that this
   * process relays to the pipes.
   */
  static async open(fromDaemon: Readable, toDaemon: Writable, onLost: () => void): Promise<Connection> {
    const folder = mkdtempSync(join(tmpdir(), 'pkgsmith-'));
    const largeHeaders = new LargeHeaders();
    const server = createServer((socket) => {
      server.close(() => rmSync(folder, { recursive: true, force: true }));
      socket.on('error', onLost).on('close', onLost);
      fromDaemon.pipe(largeHeaders).pipe(socket).pipe(toDaemon);
    });
    const path = join(folder, 'gateway.sock');
    await once(server.listen(path), 'listening');
    return new Connection(new Client(`unix:${path}`, credentials.createInsecure(), CHANNEL_OPTIONS), largeHeaders);
  }

  /**
   * Calls a method of the gateway. `signal` cancels the call, and the daemon then stops any work that no other call
   * waits for.
   */
  async call<Name extends keyof Method>(
    name: Name,
    request: RequestOf<Name>,
    signal?: AbortSignal,
  ): Promise<ResponseOf<Name>> {
    const method = this.service[name] as MethodDefinition<unknown, unknown, unknown, ResponseOf<Name>>;
    const bytes = method.requestSerialize(request);
    if (bytes.length >= LARGEST_MESSAGE) {
      refuse(
        'OverLimit',
        "over BuildKit's limit on message size (16 MiB): the target's graph is too large; build and publish a part of the tree first",
      );
    }
    return new Promise((resolve, reject) => {
      const cancel = (): void => call.cancel();
      const call = this.client.makeUnaryRequest(
        method.path,
        (serialized: Buffer) => serialized,
        method.responseDeserialize,
        bytes,
        (error, response) => {
          signal?.removeEventListener('abort', cancel);
          if (error) reject(new DaemonError(this.statusOf(error)));
          else resolve(response as ResponseOf<Name>);
        },
      );
      if (signal?.aborted) cancel();
      else signal?.addEventListener('abort', cancel);
    });
  }

  private statusOf({ code, details, metadata }: ServiceError): Status {
    const longMessage = this.largeHeaders.redeem(details);
    const [encoded] = metadata.get('grpc-status-details-bin');
    if (!Buffer.isBuffer(encoded)) return { code, message: longMessage ? decodeURIComponent(longMessage) : details };
    const longStatus = this.largeHeaders.redeem(encoded.toString('base64'));
    return decode<Status>('Status', longStatus ? Buffer.from(longStatus, 'base64') : encoded);
  }
}
