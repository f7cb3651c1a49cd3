import type { Constraint } from '../constraint';
import { accepts, Choices } from './choices';
import { explain, type Explanation } from './explain';
import type { Candidate, Pool } from './pool';

export type Resolution =
  | { readonly packages: readonly Candidate[] }
  | (Explanation & { /** The position of the request that cannot be met. */ readonly request: number });

/** Chooses what `apk add` would install for these requests on an empty root. */
export function resolve(pool: Pool, requests: readonly Constraint[], takesAnyProvider = false): Resolution {
  const tags = new Set(pool.repositories.map(({ tag }) => tag));
  const strange = requests.find(({ tag }) => tag && !tags.has(tag));
  if (strange)
    return {
      request: requests.indexOf(strange),
      chain: [strange.text],
      cause: `no repository has the tag @${strange.tag}`,
    };

  // The order of the requests must not change the answer.
  const world = requests.toSorted((a, b) => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0));
  const choices = new Choices(pool, world, takesAnyProvider);
  const packages: Candidate[] = [];
  /** If a package that is already in has a name, then the provider that was chosen for that name stays out. */
  const supplied = new Set<string>();

  /** Adds a package's dependencies and then itself. It returns what is wrong, if one of them is not met. */
  const add = (start: Constraint): Explanation | undefined => {
    const path: { candidate: Candidate; next: number }[] = [];
    for (let constraint: Constraint | undefined = start; constraint || path.length > 0;) {
      const offer = constraint && choices.decided.get(constraint.name);
      const taken = constraint?.isConflict ? undefined : offer?.candidate;
      if (constraint && (!accepts(constraint, offer, path.at(-1)?.candidate) || (taken && choices.faulty.has(taken))))
        return explain(
          constraint,
          path.map(({ candidate }) => candidate),
          choices,
          pool,
        );
      if (constraint && taken && !supplied.has(constraint.name)) {
        for (const { name } of taken.offers) supplied.add(name);
        path.push({ candidate: taken, next: 0 });
      }
      const top = path.at(-1);
      constraint = top?.candidate.depends[top.next++];
      if (top && !constraint) packages.push((path.pop() ?? top).candidate);
    }
    return undefined;
  };

  for (const request of world) {
    const fault = add(request);
    if (fault) return { ...fault, request: requests.indexOf(request) };
  }
  for (const candidate of choices.triggered) {
    const { name } = candidate.entry;
    const isCalledFor = candidate.installIf.every((condition) =>
      accepts(condition, choices.decided.get(condition.name)),
    );
    if (!isCalledFor || choices.decided.get(name)?.candidate !== candidate) continue;
    const fault = add({ text: name, name, isConflict: false, operator: '' });
    if (fault) return { ...fault, cause: `${fault.cause}; ${name} comes in through its install_if`, request: 0 };
  }
  const [stray] = choices.faulty;
  if (!stray) return { packages };
  const { name } = stray.entry;
  return { ...explain({ text: name, name, isConflict: false, operator: '' }, [], choices, pool), request: 0 };
}
