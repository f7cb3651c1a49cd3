// BuildKit takes a graph in one message of limited size. A larger graph is cut into parts. Each part travels as a
// compressed file, which the daemon then solves.
import { gzipSync } from 'node:zlib';
import { nested, NESTED_DEFINITION } from '../llb/combine';
import { bytesOfOps, encodeDefinition } from '../llb/definition';
import type { Mount } from '../llb/exec';
import { file } from '../llb/file';
import { type Output, SCRATCH, type Vertex } from '../llb/state';
import { runBusybox } from './helper';
import type { OwnImage } from './options';

const KIB = 1024;
/** The maximum size of the ops in one part. It leaves room in the message for their names and source excerpts. */
const LARGEST_PART = 6 * 1024 * KIB;
/**
 * The usual size of the ops in one part. It is small, because the daemon works through every download and copy of a
 * part before it gets to the instructions.
 */
const USUAL_PART = 256 * KIB;
/**
 * Each part repeats the ops that its packages share, such as those of a toolchain. So that those stay a small share of
 * the whole, a part may grow to this multiple of its first output's graph.
 */
const GROWTH = 10;

/** Groups outputs in their order, so that the graph of each group fits into a message. */
export function groupsOf(outputs: readonly Output[]): Output[][] {
  const groups: Output[][] = [];
  let seen = new Set<Vertex>();
  let [bytes, most] = [Infinity, 0];
  for (const output of outputs) {
    bytes += bytesOfOps(output, seen);
    if (bytes > most) {
      groups.push([]);
      bytes = bytesOfOps(output, (seen = new Set()));
      most = Math.min(LARGEST_PART, Math.max(USUAL_PART, GROWTH * bytes));
    }
    groups.at(-1)?.push(output);
  }
  return groups;
}

/**
 * Replaces the graph of a state by three ops that write its compressed definition, decompress it and solve it. Ops that
 * use the result must be cached by the content of its files only.
 */
export function asPart(state: Output, own: OwnImage, name: string): Output {
  const meta = { name: `[internal] ${name}`, group: '[internal] parts of the graph' };
  // This definition has no source locations for error messages. The frontend first solves the part directly, with its
  // locations, and so reports any failure from that solve.
  const packed = file(SCRATCH, [{ write: '/graph.gz', data: gzipSync(encodeDefinition(state, 'names')) }], meta);
  const mounts: Mount[] = [
    { type: 'read', target: '/in', state: packed, byContent: false },
    { type: 'write', target: '/out', state: SCRATCH },
  ];
  const script = `/bin/busybox gunzip < /in/graph.gz > /out/${NESTED_DEFINITION}`;
  return nested(runBusybox(own, ['sh', '-c', script], mounts, meta).written('/out'), state, meta);
}
