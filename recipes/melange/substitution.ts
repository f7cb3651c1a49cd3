// melange replaces ${{names}} twice. The early pass leaves unknown names in place, and the late pass refuses them.
import { enforceLimit, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, Place } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';

export interface Names {
  get(name: string): string | undefined;
  keys(): Iterable<string>;
}

const OPENING = '${{';
/**
 * The fixed cost that each value adds towards the size limit, beside its length, so that many short values also reach
 * the limit.
 */
const BYTES_PER_VALUE = 64;

/** The early pass leaves the values of these keys alone, wherever they are. */
const KEPT_KEYS = new Set([
  ...['at', 'given', 'uses', 'inputs', 'label', 'range', 'commit', 'checks', 'cpe', 'setcap', 'timeout', 'resources'],
  ...['test-resources', 'attestation', 'detection-override', 'accounts', 'archs', 'include', 'path', 'source'],
  ...['strip-prefix', 'strip-suffix', 'version-separator', 'exclude-reason', 'ignore-regex-patterns', 'oci'],
  ...['version_data', 'version-transform', 'schedule'],
]);

/**
 * Finds the place of a token in the file. For a token that came from a variable's value, returns the place of the text
 * that uses the variable.
 */
function placeOf(token: string, at: Place): Place {
  const offset = at.origin.text.slice(at.start, at.end).indexOf(token);
  return offset < 0 ? at : new Place(at.origin, at.start + offset);
}

/** Does the substitutions of one file, within the limit on their total size. */
export class Substituter {
  private spent = 0;

  /**
   * Runs the early pass on every string in a part of the file. It replaces only tokens without spaces inside the
   * braces.
   */
  early<Value>(part: Value, names: Names): Value {
    if (typeof part !== 'object' || part === null) return part;
    if (Array.isArray(part)) return part.map((item: unknown) => this.early(item, names)) as Value;
    if (part instanceof Map) return new Map(Array.from(part, ([key, item]) => [key, this.early(item, names)])) as Value;
    if (!('given' in part)) {
      const text = part as object as LocatedString;
      return this.replace(text, /\$\{\{([^{}]*)\}\}/g, (token, name) => names.get(name) ?? token) as Value;
    }
    const copy = { ...part } as Record<string, unknown>;
    for (const key of (part.given as ReadonlyMap<string, Place>).keys())
      if (!KEPT_KEYS.has(key)) copy[key] = this.early(copy[key], names);
    return copy as Value;
  }

  /** The late pass. `present` turns each value into the text that takes the token's place. */
  late(text: LocatedString, names: Names, present = (value: string): string => value): LocatedString {
    return this.replace(text, /\$\{\{(?:\s*([\w.-]+)\s*\}\}|[^\n}]{0,40}\}*)/g, (token, name?: string) => {
      const value = name === undefined ? undefined : names.get(name);
      if (value !== undefined) return present(value);
      const message =
        name === undefined
          ? `${quoted(token)} is not a substitution such as \${{package.name}}`
          : `unknown name ${quoted(name)}${didYouMean(name, names.keys())}`;
      return refuse('BadSubstitution', message, placeOf(token, text.at));
    });
  }

  private replace(
    text: LocatedString,
    tokens: RegExp,
    valueOf: (token: string, name: string) => string,
  ): LocatedString {
    const { at } = text;
    const spend = (bytes: number): void => enforceLimit('substituted size', (this.spent += bytes), () => at);
    spend(BYTES_PER_VALUE + text.value.length);
    if (!text.value.includes(OPENING)) return text;
    const value = text.value.replace(tokens, (token, name: string) => {
      const replacement = valueOf(token, name);
      spend(replacement.length);
      return replacement;
    });
    return { value, at };
  }
}

/** A scope of names whose values may refer to other names. Each value is resolved on first use. */
export class Scope implements Names {
  private readonly resolved = new Map<string, string>();
  private readonly open = new Set<string>();

  /**
   * In `own`, a plain string is used as it is, and a `LocatedString` is substituted. Names that are not in `own` are
   * looked up in `outer`.
   */
  constructor(
    private readonly substituter: Substituter,
    private readonly own: ReadonlyMap<string, LocatedString | string>,
    private readonly outer?: Names,
  ) {}

  get(name: string): string | undefined {
    const own = this.own.get(name);
    if (typeof own === 'string') return own;
    // Inside its own value, a name has the meaning that it has in the outer scope.
    if (own === undefined || this.open.has(name)) return this.outer?.get(name);
    let value = this.resolved.get(name);
    if (value === undefined) {
      enforceLimit('template depth', this.open.add(name).size, () => own.at);
      try {
        value = this.substituter.late(own, this).value;
      } finally {
        this.open.delete(name);
      }
      this.resolved.set(name, value);
    }
    return value;
  }

  keys(): string[] {
    return [...this.own.keys(), ...(this.outer?.keys() ?? [])].filter((name) => !this.open.has(name));
  }
}
