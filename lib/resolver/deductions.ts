// Tracks which packages must be installed and which cannot be, given the packages that the search has picked.
import { type Clause, Clauses, isNegation, type Literal, negation, type Proof, variableOf } from './clauses';
import type { Conflict, Demand, Fact, Need, Problem } from './problem';

/**
 * The explanation of why a package, or every solution, is ruled out: the facts involved, and the picked packages that
 * they assume.
 */
export interface Grounds<Pkg, N, C> {
  readonly picked: readonly Pkg[];
  readonly facts: readonly Fact<Pkg, N, C>[];
}

export class Deductions<Pkg, N extends Need<Pkg>, C extends Conflict<Pkg>> {
  private readonly clauses = new Clauses<Fact<Pkg, N, C>>((literal) => this.bringIntoPlay(literal));
  /** For each package, the literal that is true if the package is installed. */
  private readonly literals = new Map<Pkg, Literal>();
  /** The package of each variable. */
  private readonly packages: Pkg[] = [];
  private readonly literalLists = new Map<readonly Pkg[], readonly Literal[]>();
  /** The packages whose dependencies are among the clauses. */
  private readonly loaded = new Set<Pkg>();
  /**
   * For each name, the packages that claimed it when they were last assumed to be installed. Backtracking may have
   * undone some of these assumptions.
   */
  private readonly holders = new Map<string, readonly { readonly pkg: Pkg; readonly isShared: boolean }[]>();

  constructor(private readonly problem: Problem<Pkg, N, C>) {
    for (const conflict of problem.forbidden) this.exclude(conflict);
    for (const need of problem.requests) this.addDemand({ need });
    this.clauses.settle();
  }

  get steps(): number {
    return this.clauses.steps;
  }

  /** Explains why no valid set of packages exists. It returns undefined until that is proven. */
  refutation(): Grounds<Pkg, N, C> | undefined {
    const { refutation } = this.clauses;
    return refutation && this.groundsOf(this.clauses.proofOf(refutation.literals, refutation));
  }

  /** True if the package must be installed, false if it cannot be, and undefined if both are possible so far. */
  statusOf(pkg: Pkg): boolean | undefined {
    return this.clauses.valueOf(this.literalOf(pkg));
  }

  /**
   * Assumes that an undecided package is installed. Returns false if earlier picks had to be undone, or if no valid set
   * exists.
   */
  pick(pkg: Pkg): boolean {
    return this.clauses.guess(this.literalOf(pkg)) && !this.clauses.refutation;
  }

  /**
   * Records that all candidates for a demand of a picked package are ruled out. The contradiction undoes picks and
   * teaches a new clause.
   */
  fail(demand: Demand<Pkg, N>): void {
    this.addDemand(demand);
    this.clauses.settle();
  }

  whyNot(pkg: Pkg): Grounds<Pkg, N, C> {
    return this.groundsOf(this.clauses.proofOf([this.literalOf(pkg)]));
  }

  private groundsOf({ guesses, origins }: Proof<Fact<Pkg, N, C>>): Grounds<Pkg, N, C> {
    return { picked: guesses.map((literal) => this.packages[variableOf(literal)] as Pkg), facts: origins };
  }

  private literalOf(pkg: Pkg): Literal {
    let literal = this.literals.get(pkg);
    if (literal === undefined) {
      this.literals.set(pkg, (literal = this.clauses.addVariable()));
      this.packages.push(pkg);
    }
    return literal;
  }

  private literalsOf(packages: readonly Pkg[]): readonly Literal[] {
    const literals = this.literalLists.get(packages) ?? packages.map((pkg) => this.literalOf(pkg));
    this.literalLists.set(packages, literals);
    return literals;
  }

  private unless(pkg: Pkg | undefined): Literal[] {
    return pkg === undefined ? [] : [negation(this.literalOf(pkg))];
  }

  private addDemand(demand: Demand<Pkg, N>): void {
    const { candidates } = demand.need;
    if (demand.owner !== undefined && candidates.includes(demand.owner)) return;
    this.clauses.add({ literals: this.literalsOf(candidates).concat(this.unless(demand.owner)), origin: demand });
  }

  private exclude(conflict: C, other?: Pkg): void {
    this.clauses.steps += conflict.packages.length;
    const unlessOther = this.unless(other);
    const reasonFor = (literal: Literal): Clause<Fact<Pkg, N, C>> => ({
      literals: [literal, ...unlessOther],
      origin: { pkg: this.packages[variableOf(literal)] as Pkg, other, conflict },
    });
    for (const literal of this.literalsOf(conflict.packages))
      if (negation(literal) !== unlessOther[0]) this.clauses.imply(negation(literal), reasonFor);
  }

  /** Applies the relations of a package that has just been assumed to be installed. */
  private bringIntoPlay(literal: Literal): void {
    if (isNegation(literal)) return;
    const pkg = this.packages[variableOf(literal)] as Pkg;
    for (const { name, isShared } of this.problem.claimsOf(pkg)) {
      const holders = this.holders.get(name)?.filter((one) => one.pkg !== pkg && this.statusOf(one.pkg)) ?? [];
      const other = holders.find((one) => !one.isShared || !isShared)?.pkg;
      this.holders.set(name, [...holders, { pkg, isShared }]);
      this.clauses.steps += holders.length + 1;
      if (other !== undefined)
        this.clauses.add({
          literals: [negation(literal), ...this.unless(other)],
          origin: { pkg, other, sharedName: name },
        });
    }
    for (const conflict of this.problem.conflictsOf(pkg)) this.exclude(conflict, pkg);
    if (this.loaded.has(pkg)) return;
    this.loaded.add(pkg);
    for (const need of this.problem.needsOf(pkg)) this.addDemand({ owner: pkg, need });
  }
}
