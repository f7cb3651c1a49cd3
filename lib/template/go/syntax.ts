import type { Bytes } from '../bytes';
import type { NumberLiteral } from '../format/literals';
import type { Callable } from '../values';

export type Expression = { readonly offset: number } & (
  | { readonly kind: 'dot' | 'nil' }
  | { readonly kind: 'constant'; readonly value: Bytes | boolean }
  | { readonly kind: 'number'; readonly literal: NumberLiteral; readonly text: string }
  | { readonly kind: 'variable'; readonly name: string }
  | { readonly kind: 'function'; readonly name: string; readonly callable: Callable }
  | { readonly kind: 'field'; readonly receiver: Expression; readonly names: readonly Bytes[] }
  | { readonly kind: 'group'; readonly pipeline: Pipeline }
);

export type Command = readonly [Expression, ...Expression[]];

export interface Pipeline {
  readonly variables: readonly string[];
  /** Whether the operator is `=` and not `:=`. */
  readonly assigns: boolean;
  readonly commands: readonly Command[];
}

export interface Control {
  readonly kind: 'if' | 'with' | 'range';
  readonly pipeline: Pipeline;
  readonly body: readonly Statement[];
  readonly otherwise: readonly Statement[];
}

export type Statement = { readonly offset: number } & (
  | { readonly kind: 'text'; readonly text: Bytes }
  | { readonly kind: 'print'; readonly pipeline: Pipeline }
  | { readonly kind: 'break' | 'continue' }
  | { readonly kind: 'template'; readonly name: string; readonly pipeline?: Pipeline }
  | Control
);

export interface Template {
  readonly name: string;
  /** Every `define` and `block`, and the file itself under its name. */
  readonly definitions: ReadonlyMap<string, readonly Statement[]>;
}

/** Finds a function, or throws a ValueError that says why there is none. */
export type FunctionLookup = (name: string) => Callable;
