// Finds the HTTP and git source ops of a graph, for which the daemon contacts a server.
import type { Op__Output } from '../generated/messages';
import { decode } from '../proto/codec';
import type { Output, State } from './state';

export interface DownloadOp {
  readonly output: Output;
  readonly kind: 'http' | 'git';
  readonly url: string;
  readonly sha256?: string;
  readonly userAgent?: string;
}

export function downloadsIn(states: readonly State[]): DownloadOp[] {
  const vertices = new Set(states.flatMap((state) => state?.vertex ?? []));
  const downloads = new Map<string, DownloadOp>();
  // Inputs are added to the set during the loop, which then visits them too.
  for (const vertex of vertices) {
    for (const input of vertex.inputs) vertices.add(input);
    const kind = (['http', 'git'] as const).find((one) => vertex.metadata.capabilities?.[`source.${one}`]);
    const source = kind && decode<Op__Output>('Op', vertex.bytes).source;
    if (!kind || !source) continue;
    const { identifier, attributes = {} } = source;
    downloads.set(vertex.digest, {
      output: { vertex, index: 0, depth: 1 },
      kind,
      url: attributes['git.fullurl'] ?? identifier,
      sha256: attributes['http.checksum']?.replace('sha256:', ''),
      userAgent: attributes['http.header.user-agent'],
    });
  }
  return [...downloads.values()];
}
