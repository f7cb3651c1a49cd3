// A store of Boolean clauses that derives their consequences, and learns a new clause from each contradiction.
// This is conflict-driven clause learning with two watched literals, as described in the literature on SAT solvers.

/**
 * A variable or its negation. For variable `n`, the literal `2n` means that it is true, and `2n + 1` that it is false.
 */
export type Literal = number;

export const negation = (literal: Literal): Literal => literal ^ 1;
export const isNegation = (literal: Literal): boolean => (literal & 1) === 1;
export const variableOf = (literal: Literal): number => literal >> 1;

/** A disjunction: at least one of its literals must be true. The first two literals are the watched ones. */
export interface Clause<Origin> {
  readonly literals: Literal[];
  /**
   * The source of a clause that the caller has added. A learned clause instead has `premises`, the clauses that it was
   * derived from.
   */
  readonly origin?: Origin;
  readonly premises?: readonly Clause<Origin>[];
  /** The position at which the last search for a literal to watch has ended. The next one goes on from there. */
  searched?: number;
}

/** The clause that has forced a literal, or a function that makes the clause when a proof needs it. */
type Reason<Origin> = Clause<Origin> | ((literal: Literal) => Clause<Origin>);

const OPEN = -1;

/** The guesses, and the origins of the caller's clauses, from which a conclusion follows. */
export interface Proof<Origin> {
  readonly guesses: readonly Literal[];
  readonly origins: readonly Origin[];
}

export class Clauses<Origin> {
  /** A measure of the work done, for the caller's budget. */
  steps = 0;
  /** Set once the clauses contradict each other without any guess. */
  refutation?: Clause<Origin>;
  /** For each variable, the literal that holds, or OPEN. */
  private readonly values: Literal[] = [];
  /** For each variable with a value, the number of guesses in force when it was assigned. */
  private readonly levels: number[] = [];
  /** For each variable with a value, its reason. A guess has none. */
  private readonly reasons: (Reason<Origin> | undefined)[] = [];
  private readonly watchers: Clause<Origin>[][] = [];
  private readonly trail: Literal[] = [];
  private propagated = 0;
  private contradiction?: Clause<Origin>;
  private guesses = 0;

  /**
   * `onAssigned` is called for each assigned literal. It may add the clauses that concern the literal, so that unused
   * clauses are never built.
   */
  constructor(private readonly onAssigned: (literal: Literal) => void) {}

  /** Creates a variable, and returns its positive literal. */
  addVariable(): Literal {
    this.values.push(OPEN);
    this.levels.push(0);
    this.reasons.push(undefined);
    return this.watchers.push([], []) - 2;
  }

  valueOf(literal: Literal): boolean | undefined {
    const value = this.values[variableOf(literal)];
    return value === OPEN ? undefined : value === literal;
  }

  /** Stores a clause. If all of its literals but one unassigned literal are false, that literal is made true. */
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

  /**
   * Makes a clause's first literal true, or records a contradiction if it is false. All other literals must be false.
   * The clause is not stored.
   */
  enforce(clause: Clause<Origin>): void {
    const [first] = clause.literals;
    const value = first === undefined ? false : this.valueOf(first);
    if (value === false) this.contradiction ??= clause;
    else if (value === undefined) this.assign(first as Literal, clause);
  }

  /**
   * Works like `enforce` for a clause that starts with `literal`, but calls `clauseFor` to build the clause only when
   * it is needed.
   */
  imply(literal: Literal, clauseFor: (literal: Literal) => Clause<Origin>): void {
    const value = this.valueOf(literal);
    if (value === false) this.contradiction ??= clauseFor(literal);
    else if (value === undefined) this.assign(literal, clauseFor);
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

  /** Builds the proof that all of `falseLiterals` are false. If `clause` is given, the proof includes it. */
  proofOf(falseLiterals: readonly Literal[], clause?: Clause<Origin>): Proof<Origin> {
    const guesses: Literal[] = [];
    const used = new Set(clause && [clause]);
    const variables = new Set(falseLiterals.map(variableOf));
    for (const variable of variables) {
      const literal = this.values[variable] as Literal;
      const reason = this.reasonFor(literal);
      if (reason) used.add(reason);
      else guesses.push(literal);
      for (const other of reason?.literals ?? []) variables.add(variableOf(other));
    }
    for (const { premises = [] } of used) for (const premise of premises) used.add(premise);
    return { guesses, origins: [...used].flatMap(({ origin }) => origin ?? []) };
  }

  private levelOf(literal: Literal): number {
    return this.levels[variableOf(literal)] as number;
  }

  private reasonFor(literal: Literal): Clause<Origin> | undefined {
    const reason = this.reasons[variableOf(literal)];
    return typeof reason === 'function' ? (this.reasons[variableOf(literal)] = reason(literal)) : reason;
  }

  private assign(literal: Literal, reason?: Reason<Origin>): void {
    const variable = variableOf(literal);
    this.values[variable] = literal;
    this.levels[variable] = this.guesses;
    this.reasons[variable] = reason;
    this.trail.push(literal);
  }

  private backtrack(level: number): void {
    while (this.trail.length > 0 && this.levelOf(this.trail.at(-1) as Literal) > level)
      this.values[variableOf(this.trail.pop() as Literal)] = OPEN;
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
      if (kept < watching.length) watching.length = kept;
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
    // The search goes backwards, because the first literals are the best candidates, which are ruled out one after another.
    const [count, start] = [literals.length - 2, (clause.searched ?? literals.length - 1) - 2];
    for (let looked = 0; looked < count; looked++, this.steps++) {
      const index = 2 + ((start + count - looked) % count);
      if (this.valueOf(literals[index] as Literal) === false) continue;
      clause.searched = index;
      swap(literals, 1, index);
      this.watchers[literals[1] as Literal]?.push(clause);
      return true;
    }
    this.enforce(clause);
    return false;
  }

  /**
   * Learns a clause from a contradiction. The literals of the current decision level are replaced by their reasons,
   * latest first, until only one is left. The remaining literal is the first of the learned clause.
   */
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
      clause = this.reasonFor(latest) as Clause<Origin>;
    }
  }
}

function swap(literals: Literal[], a: number, b: number): void {
  [literals[a], literals[b]] = [literals[b] as Literal, literals[a] as Literal];
}
