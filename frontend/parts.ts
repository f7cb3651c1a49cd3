// A graph that is too large for one message is cut into parts, each of which a BuildKit build op solves. Given the
// whole graph, the daemon would load all parts at once, and run no instruction for minutes. So the frontend first
// solves the parts itself, a few at a time.
import { availableParallelism } from 'node:os';

/** The longest time for which a part holds up the next. Without a limit, a few long builds would leave processors idle. */
const LONGEST_TURN_MS = 60_000;

/**
 * Builds parts in their order, `width` at a time. One more part starts whenever `longestTurn` passes and none ends. It
 * throws at the first failure, and then starts no further part.
 */
export async function buildInTurn<Part>(
  parts: readonly Part[],
  build: (part: Part) => Promise<unknown>,
  { width = Math.max(2, availableParallelism()), longestTurn = LONGEST_TURN_MS } = {},
): Promise<void> {
  const running = new Set<Promise<unknown>>();
  for (const part of parts) {
    const building: Promise<unknown> = build(part).then(() => running.delete(building));
    running.add(building);
    let timer: NodeJS.Timeout | undefined;
    const turnEnds = new Promise<false>((resolve) => (timer = setTimeout(resolve, longestTurn, false)));
    try {
      while (running.size >= width && (await Promise.race([...running, turnEnds])));
    } finally {
      clearTimeout(timer);
    }
  }
  await Promise.all(running);
}
