// A store of Boolean clauses that derives their consequences, and learns a new clause from each contradiction.
// This is conflict-driven clause learning with two watched literals, as described in the literature on SAT solvers.

/** Twice the number of a variable says that the variable is true, and one more says that it is false. */
export type Literal = number;

export const negation = (literal: Literal): Literal => literal ^ 1;
const variableOf = (literal: Literal): number => literal >> 1;

/** At least one literal of a clause holds. The first two are the watched ones. */
export interface Clause<Origin> {
  readonly literals: Literal[];
  /** A given clause has an origin, and a learned one has the clauses that it follows from. */
  readonly origin?: Origin;
  readonly premises?: readonly Clause<Origin>[];
}

interface Assignment<Origin> {
  readonly literal: Literal;
  /** The number of guesses in force when the literal was assigned. */
  readonly level: number;
  /** A guess has no reason. */
  readonly reason?: Clause<Origin>;
}

/** The guesses and the given clauses from which something follows. */
export interface Proof<Origin> {
  readonly guesses: readonly Literal[];
  readonly origins: readonly Origin[];
}

export class Clauses<Origin> {
  /** A measure of the work done, for the caller's budget. */
  steps = 0;
  /** Set once the clauses contradict each other without any guess. */
  refutation?: Clause<Origin>;
  private readonly assignments: (Assignment<Origin> | undefined)[] = [];
  private readonly watchers: Clause<Origin>[][] = [];
  private readonly trail: Literal[] = [];
  private propagated = 0;
  private contradiction?: Clause<Origin>;
  private guesses = 0;

  /** `onAssigned` may add the clauses that a literal brings into play, so that unused ones are never built. */
  constructor(private readonly onAssigned: (literal: Literal) => void) {}

  /** Returns the literal that says that the new variable is true. */
  addVariable(): Literal {
    this.assignments.push(undefined);
    return this.watchers.push([], []) - 2;
  }

  valueOf(literal: Literal): boolean | undefined {
    const assignment = this.assignments[variableOf(literal)];
    return assignment && assignment.literal === literal;
  }

  /** Keeps a clause, and assigns its last open literal if all others are false. */
  add(clause: Clause<Origin>): void {
    const { literals } = clause;
    const strength = (literal: Literal): number => (this.valueOf(literal) === false ? this.levelOf(literal) : Infinity);
    for (const place of [0, 1].slice(0, literals.length)) {
      let best = place;
      for (let index = place + 1; index < literals.length && strength(literals[best] as Literal) < Infinity; index++)
        if (strength(literals[index] as Literal) > strength(literals[best] as Literal)) best = index;
      swap(literals, place, best);
      this.watchers[literals[place] as Literal]?.push(clause);
    }
    this.steps += literals.length;
    if (literals.length < 2 || this.valueOf(literals[1] as Literal) === false) this.enforce(clause);
  }

  /** Applies a clause whose literals after the first are all false, without keeping it. */
  enforce(clause: Clause<Origin>): void {
    const [first] = clause.literals;
    const value = first === undefined ? false : this.valueOf(first);
    if (value === false) this.contradiction ??= clause;
    else if (value === undefined) this.assign(first as Literal, clause);
  }

  /** Assumes a literal that has no value yet. Returns false if earlier guesses had to be taken back. */
  guess(literal: Literal): boolean {
    const earlier = this.guesses++;
    this.assign(literal);
    this.settle();
    return this.guesses >= earlier;
  }

  /** Derives all consequences, and takes back guesses until no contradiction is left or the clauses are refuted. */
  settle(): void {
    for (let isFirst = true; this.propagate(); isFirst = false) {
      const contradiction = this.contradiction as Clause<Origin>;
      this.contradiction = undefined;
      const level = contradiction.literals.reduce((most, literal) => Math.max(most, this.levelOf(literal)), 0);
      if (level === 0) {
        this.refutation = contradiction;
        return;
      }
      this.backtrack(level);
      const learned = this.learnFrom(contradiction);
      // Usually only the last guess is at fault, and keeping the others saves making them again.
      const cause = learned.literals.slice(1).reduce((most, literal) => Math.max(most, this.levelOf(literal)), 0);
      this.backtrack(isFirst ? level - 1 : cause);
      this.add(learned);
    }
  }

  /** The grounds on which all these literals are false. `clause` joins the proof. */
  proofOf(falseLiterals: readonly Literal[], clause?: Clause<Origin>): Proof<Origin> {
    const guesses: Literal[] = [];
    const used = new Set(clause && [clause]);
    const variables = new Set(falseLiterals.map(variableOf));
    for (const variable of variables) {
      const { literal, reason } = this.assignments[variable] as Assignment<Origin>;
      if (reason) used.add(reason);
      else guesses.push(literal);
      for (const other of reason?.literals ?? []) variables.add(variableOf(other));
    }
    for (const { premises = [] } of used) for (const premise of premises) used.add(premise);
    return { guesses, origins: [...used].flatMap(({ origin }) => origin ?? []) };
  }

  private levelOf(literal: Literal): number {
    return this.assignments[variableOf(literal)]?.level ?? 0;
  }

  private assign(literal: Literal, reason?: Clause<Origin>): void {
    this.assignments[variableOf(literal)] = { literal, level: this.guesses, reason };
    this.trail.push(literal);
  }

  private backtrack(level: number): void {
    while (this.trail.length > 0 && this.levelOf(this.trail.at(-1) as Literal) > level)
      this.assignments[variableOf(this.trail.pop() as Literal)] = undefined;
    this.propagated = Math.min(this.propagated, this.trail.length);
    this.guesses = level;
  }

  /** Derives the consequences of new assignments. Returns whether it met a contradiction. */
  private propagate(): boolean {
    while (!this.contradiction && this.propagated < this.trail.length) {
      const literal = this.trail[this.propagated++] as Literal;
      const falsified = negation(literal);
      const watching = this.watchers[falsified] as Clause<Origin>[];
      let kept = 0;
      for (const clause of watching)
        if (this.contradiction || !this.rewatch(clause, falsified)) watching[kept++] = clause;
      watching.length = kept;
      this.steps++;
      if (!this.contradiction) this.onAssigned(literal);
    }
    return this.contradiction !== undefined;
  }

  /** Moves a clause's watch away from a false literal. If no other literal can take the watch, the clause is enforced. */
  private rewatch(clause: Clause<Origin>, falsified: Literal): boolean {
    const { literals } = clause;
    this.steps++;
    if (literals[0] === falsified && literals.length > 1) swap(literals, 0, 1);
    if (this.valueOf(literals[0] as Literal)) return false;
    for (let index = 2; index < literals.length; index++, this.steps++) {
      if (this.valueOf(literals[index] as Literal) === false) continue;
      swap(literals, 1, index);
      this.watchers[literals[1] as Literal]?.push(clause);
      return true;
    }
    this.enforce(clause);
    return false;
  }

  /** Replaces the literals of the last level by their reasons, latest first, until one is left. That one comes first. */
  private learnFrom(contradiction: Clause<Origin>): Clause<Origin> {
    const premises: Clause<Origin>[] = [];
    const earlier: Literal[] = [];
    const seen = new Set<number>();
    let [open, position] = [0, this.trail.length];
    for (let clause = contradiction; ;) {
      premises.push(clause);
      this.steps += clause.literals.length;
      for (const literal of clause.literals) {
        if (seen.has(variableOf(literal))) continue;
        seen.add(variableOf(literal));
        if (this.levelOf(literal) === this.guesses) open++;
        else earlier.push(literal);
      }
      do position--;
      while (!seen.has(variableOf(this.trail[position] as Literal)));
      const latest = this.trail[position] as Literal;
      if (--open === 0) return { literals: [negation(latest), ...earlier], premises };
      clause = this.assignments[variableOf(latest)]?.reason as Clause<Origin>;
    }
  }
}

function swap(literals: Literal[], a: number, b: number): void {
  [literals[a], literals[b]] = [literals[b] as Literal, literals[a] as Literal];
}
