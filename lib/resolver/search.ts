// The search gives each need, in a fixed order, its best candidate that still leads to a valid set of packages. The
// deductions only let the search skip dead ends, and never change its result.
import { chainTo, type DeadEnd, findDeadEnd } from './dead-end';
import { Deductions } from './deductions';
import type { Choices, Conflict, Demand, Need, Problem } from './problem';

/** The number of steps after which a search gives up. Examining one need, candidate or learned clause is one step. */
export const MOST_STEPS = 50_000_000;

/** A need whose best candidate leads to no valid set. */
export interface PassedOver<Pkg, N, C> {
  readonly best: Pkg;
  readonly taken: Pkg;
  readonly deadEnd: DeadEnd<Pkg, N, C>;
}

export type Outcome<Pkg, N, C> =
  | { readonly chosen: Choices<Pkg, N>; readonly passedOver: readonly PassedOver<Pkg, N, C>[] }
  | { readonly deadEnd: DeadEnd<Pkg, N, C> }
  /** The search ran out of steps while it worked on this chain of demands. */
  | { readonly gaveUpAt: readonly Demand<Pkg, N>[] };

export function search<Pkg, N extends Need<Pkg>, C extends Conflict<Pkg>>(
  problem: Problem<Pkg, N, C>,
): Outcome<Pkg, N, C> {
  const deductions = new Deductions(problem);
  for (let steps = 0; ;) {
    const refutation = deductions.refutation();
    if (refutation) return { deadEnd: findDeadEnd(refutation, problem.requests) };
    const attempt = new Attempt(problem, deductions, MOST_STEPS - steps);
    if (attempt.run()) return { chosen: attempt.chosen, passedOver: attempt.passedOver() };
    if (attempt.isExhausted) return { gaveUpAt: attempt.currentChain() };
    steps += attempt.steps;
  }
}

/**
 * One pass from the requests to a valid set. The pass ends early if a pick turns out wrong, and the next pass uses the
 * clauses learned from that pick.
 */
class Attempt<Pkg, N extends Need<Pkg>, C extends Conflict<Pkg>> {
  readonly chosen = new Map<Pkg, Demand<Pkg, N>>();
  steps = 0;
  /** For a chosen package, the better candidate that was ruled out. */
  private readonly betterOnes = new Map<Pkg, Pkg>();
  private current?: Demand<Pkg, N>;

  constructor(
    private readonly problem: Problem<Pkg, N, C>,
    private readonly deductions: Deductions<Pkg, N, C>,
    private readonly mostSteps: number,
  ) {}

  get isExhausted(): boolean {
    return this.steps + this.deductions.steps > this.mostSteps;
  }

  /** Makes the pass. Returns whether the chosen packages are a valid set. */
  run(): boolean {
    const added: Pkg[] = [];
    if (!this.problem.requests.every((need) => this.decide({ need }, added))) return false;
    do {
      if (!this.meetDependencies(added.splice(0))) return false;
      this.steps += this.chosen.size;
      for (const { owner, need, isOptional } of this.problem.lateNeeds?.(this.chosen) ?? [])
        if (!this.decide({ owner, need }, added, isOptional)) return false;
    } while (added.length > 0);
    return true;
  }

  currentChain(): Demand<Pkg, N>[] {
    return this.current ? chainTo(this.current, this.chosen) : [];
  }

  passedOver(): PassedOver<Pkg, N, C>[] {
    return Array.from(this.betterOnes, ([taken, best]) => {
      const demand = { need: (this.chosen.get(taken) as Demand<Pkg, N>).need, pkg: best };
      return { best, taken, deadEnd: findDeadEnd(this.deductions.whyNot(best), this.problem.requests, demand) };
    });
  }

  /**
   * Decides the dependencies of packages depth first. It uses an explicit stack, because a chain of packages can be
   * deeper than the call stack. Deferred needs wait until the stack is empty, and a deferred need whose best candidate
   * depends on other choices is decided last.
   */
  private meetDependencies(packages: readonly Pkg[]): boolean {
    const stack: Demand<Pkg, N>[] = [];
    const [deferred, swayed] = [new Queue<Demand<Pkg, N>>(), new Queue<Demand<Pkg, N>>()];
    const added = [...packages];
    for (;;) {
      for (const owner of added.splice(0).reverse()) {
        const demands = this.problem.needsOf(owner).map((need) => ({ owner, need }));
        for (const demand of demands.toReversed()) if (!demand.need.isDeferred) stack.push(demand);
        for (const demand of demands) if (demand.need.isDeferred) deferred.push(demand);
      }
      const next = stack.pop() ?? deferred.shift();
      const demand = next ?? swayed.shift();
      if (!demand) return true;
      if (next?.need.isDeferred && this.candidatesOf(next)[0] !== next.need.candidates[0]) swayed.push(next);
      else if (!this.decide(demand, added)) return false;
    }
  }

  private candidatesOf({ owner, need }: Demand<Pkg, N>): readonly Pkg[] {
    return (owner === undefined ? undefined : this.problem.reorder?.(need, this.chosen)) ?? need.candidates;
  }

  /** Chooses a candidate unless the need is met, and appends it to `added`. Returns false if the pass must end. */
  private decide(demand: Demand<Pkg, N>, added: Pkg[], isOptional = false): boolean {
    const { deductions, chosen } = this;
    const { need } = demand;
    this.current = demand;
    this.steps++;
    const isMet = need.candidates.some((pkg) => chosen.has(pkg));
    if (isMet && !need.isIndependent) return true;
    const candidates = this.candidatesOf(demand);
    for (const pkg of candidates) {
      this.steps++;
      while (deductions.statusOf(pkg) === undefined) if (this.isExhausted || !deductions.pick(pkg)) return false;
      if (!deductions.statusOf(pkg)) continue;
      if (chosen.has(pkg)) return true;
      chosen.set(pkg, demand);
      added.push(pkg);
      if (pkg !== candidates[0]) this.betterOnes.set(pkg, candidates[0] as Pkg);
      return true;
    }
    if (!isOptional) deductions.fail(demand);
    return isOptional;
  }
}

/** A first-in, first-out queue. It avoids `Array.shift`, which would move all remaining items of a long array. */
class Queue<Item> {
  private readonly items: Item[] = [];
  private next = 0;

  push(item: Item): void {
    this.items.push(item);
  }

  shift(): Item | undefined {
    return this.next < this.items.length ? this.items[this.next++] : undefined;
  }
}
