// Unary gRPC over a byte stream. gRPC libraries dial addresses, but the daemon is at the other end of stdin and stdout.
import { type ClientHttp2Session, connect, type IncomingHttpHeaders } from 'node:http2';
import type { Duplex } from 'node:stream';
import type { Status } from '../generated/messages';
import { decode } from '../proto/codec';

const PREFIX_BYTES = 5;
const WINDOW_BYTES = 16 * 1024 * 1024;
export const UNKNOWN = 2;

/** An error that the daemon sent. Its details carry excerpts and the like, and are passed on. */
export class DaemonError extends Error {
  constructor(readonly status: Status) {
    super(status.message);
  }
}

export class GrpcChannel {
  private readonly session: ClientHttp2Session;

  constructor(stream: Duplex, onLost: () => void) {
    const settings = { initialWindowSize: WINDOW_BYTES };
    this.session = connect('http://localhost', { createConnection: () => stream, settings, maxSessionMemory: 256 });
    this.session.on('connect', () => this.session.setLocalWindowSize(WINDOW_BYTES));
    this.session.on('error', onLost).on('close', onLost);
  }

  call(path: string, message: Uint8Array): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const request = this.session.request({
        ':method': 'POST',
        ':path': path,
        'content-type': 'application/grpc',
        te: 'trailers',
      });
      const chunks: Buffer[] = [];
      let headers: IncomingHttpHeaders = {};
      request.on('response', (received) => (headers = received));
      request.on('trailers', (received: IncomingHttpHeaders) => (headers = received));
      request.on('data', (chunk: Buffer) => chunks.push(chunk));
      request.on('error', (error: Error) =>
        reject(headers['grpc-status'] ? new DaemonError(statusOf(headers)) : error),
      );
      request.on('close', () => {
        if (headers['grpc-status'] === '0') resolve(Buffer.concat(chunks).subarray(PREFIX_BYTES));
        else reject(new DaemonError(statusOf(headers)));
      });
      const prefix = Buffer.alloc(PREFIX_BYTES);
      prefix.writeUInt32BE(message.length, 1);
      request.end(Buffer.concat([prefix, message]));
    });
  }
}

function statusOf(headers: IncomingHttpHeaders): Status {
  const details = headers['grpc-status-details-bin'];
  if (typeof details === 'string') return decode<Status>('Status', Buffer.from(details, 'base64'));
  const message = decodeURIComponent(String(headers['grpc-message'] ?? 'the daemon did not answer'));
  return { code: Number(headers['grpc-status'] ?? UNKNOWN), message };
}
