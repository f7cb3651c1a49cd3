// Times several programs at the same job, and lays their times out as a table.
import { median } from './measure';
import { ratio, seconds, type Table } from './setting';

/** A program in a race. `time` lets it do the work once, and gives its seconds for each row of the table. */
export interface Entrant {
  readonly name: string;
  readonly time: () => readonly number[] | Promise<readonly number[]>;
}

/**
 * Lets the entrants take turns, with a different one first in each round, and gives the medians of each. With
 * `warmsUp`, an extra first round fills the caches and does not count.
 */
export async function inTurns(entrants: readonly Entrant[], rounds: number, warmsUp = true): Promise<number[][]> {
  const samples = new Map(entrants.map((entrant): [Entrant, (readonly number[])[]] => [entrant, []]));
  for (let round = warmsUp ? 0 : 1; round <= rounds; round++) {
    const first = round % entrants.length;
    for (const entrant of [...entrants.slice(first), ...entrants.slice(0, first)]) {
      const times = await entrant.time();
      console.error(`round ${round}: ${entrant.name} ${times.map(seconds).join(', ')}`);
      if (round > 0) samples.get(entrant)?.push(times);
    }
  }
  return Array.from(samples.values(), (all) => (all[0] ?? []).map((_, at) => median(all.map((one) => one[at] ?? NaN))));
}

/** A table with a row for each case, which has the time of each entrant and the ratio of the first to each other one. */
export async function race(
  cases: readonly string[],
  entrants: readonly Entrant[],
  rounds: number,
  warmsUp = true,
): Promise<Table> {
  const [medians, names] = [await inTurns(entrants, rounds, warmsUp), entrants.map(({ name }) => name)];
  const rows = cases.map((label, index) => {
    const [ours = NaN, ...others] = medians.map((times) => times[index] ?? NaN);
    return [label, ...[ours, ...others].map(seconds), ...others.map((time) => ratio(ours, time))];
  });
  return [['Case', ...names, ...names.slice(1).map((name) => `÷ ${name}`)], ...rows];
}
