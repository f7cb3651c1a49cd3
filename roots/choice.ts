// The outcome of choosing the packages of one root.
import { type Diagnostic, distinct, InputError, quoted } from '../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../lib/diagnostics/place';
import type { RootPackage, RootRequest } from '../recipes/plan/input';

/** A root request, with the index entries of the tree's packages that may be installed in the root. */
export interface RootWithCandidates {
  readonly request: RootRequest;
  readonly candidates: readonly RootPackage[];
}

export interface Chosen {
  /** The packages, in the order of their installation. */
  readonly packages: readonly RootPackage[];
  readonly warnings: readonly Diagnostic[];
}

/** A request of the root cannot be met. */
export interface Unmet {
  readonly request: LocatedString | Place;
  readonly message: string;
  /** The packages that lead from the request to the need that cannot be met, and then that need. */
  readonly chain: readonly string[];
  /** The end of the error message, which says how to mend the fault. */
  readonly advice: string;
}

export type Choice = Chosen | Unmet;

export const isUnmet = (choice: Choice): choice is Unmet => 'chain' in choice;

export function unmetRequest(
  request: LocatedString,
  { chain, cause }: { readonly chain: readonly string[]; readonly cause: string },
  advice: string,
): Unmet {
  const way = chain.length > 1 ? ` (${chain.join(' -> ')})` : '';
  return { request, chain, advice, message: `cannot install ${quoted(request.value)}${way}: ${cause}` };
}

export function faultOf({ request, message, advice }: Unmet): Diagnostic {
  return { code: 'UnmetNeed', message: message + advice, ...('value' in request ? request : { at: request }) };
}

/** Throws an InputError with every root that cannot be made. */
export function refuseUnmet(choices: Iterable<Choice>): void {
  const faults = [...choices].filter(isUnmet).map(faultOf);
  if (faults.length > 0) throw new InputError(distinct(faults));
}

export function chosenOf(choice: Choice): Chosen {
  refuseUnmet([choice]);
  return choice as Chosen;
}
