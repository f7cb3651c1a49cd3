import type { Budget } from '../budget';
import { asBytes, type Bytes, hex, isPrintable, NO_BYTES, runeOf, runes } from '../bytes';
import { formatMagnitude } from './float';
import { canBackquote, quote } from './literals';
import { ANY, bytesOf, Complex, Dict, isNil, List, SizedInt, Struct, typeOf, type Value } from '../values';

/** One `%` directive of a format. */
export interface Directive {
  readonly verb: string;
  readonly flags: string;
  /**
   * The output style that a flag selects for `%v`: `+` adds field names, and `#` gives Go syntax. The flag then loses
   * its usual meaning.
   */
  readonly style?: 'field names' | 'Go syntax';
  readonly width?: number;
  readonly precision?: number;
}

const BASES = new Map(Object.entries({ v: 10, d: 10, b: 2, o: 8, O: 8, x: 16, X: 16 }));

export function formatValue(value: Value, directive: Directive, budget: Budget): Bytes {
  budget.spend(1);
  budget.spendOnBytes(Math.max(directive.width ?? 0, directive.precision ?? 0));
  const { verb } = directive;
  if (verb === 'T') return asBytes(formatString(asBytes(typeOf(value)), { ...directive, verb: 's' }, budget) ?? '');
  if (isNil(value)) return asBytes(verb === 'v' ? pad(asBytes('<nil>'), directive, budget) : `%!${verb}(<nil>)`);
  return asBytes(
    formatTyped(value, directive, budget) ??
      `%!${verb}(${typeOf(value)}=${formatValue(value, { ...directive, verb: 'v' }, budget)})`,
  );
}

function isGoSyntax({ style }: Directive): boolean {
  return style === 'Go syntax';
}

/** Formats a value with a verb. It gives undefined if the verb does not apply to the value's type. */
function formatTyped(value: NonNullable<Value>, directive: Directive, budget: Budget): string | undefined {
  if (typeof value === 'string') return formatString(value, directive, budget);
  if (typeof value === 'boolean')
    return 'tv'.includes(directive.verb) ? pad(asBytes(String(value)), directive, budget) : undefined;
  if (typeof value === 'bigint') return formatInteger(value, directive, budget);
  if (typeof value === 'number') return formatFloat(value, directive, budget);
  if (value instanceof Complex) {
    const [real, imaginary] = [
      formatFloat(value.real, directive, budget),
      formatFloat(value.imaginary, directive, budget, '+'),
    ];
    return real && `(${real}${imaginary}i)`;
  }
  const label = value instanceof SizedInt || value instanceof Struct ? value.label : undefined;
  const text = label ?? (directive.verb === 'v' ? undefined : bytesOf(value));
  if (text !== undefined && 'vsqxX'.includes(directive.verb)) return formatString(text, directive, budget);
  if (!(value instanceof SizedInt)) return budget.nested(() => formatContainer(value, directive, budget));
  const inHex = isGoSyntax(directive) && value.type.startsWith('uint');
  return formatInteger(
    value.value,
    inHex ? { ...directive, verb: 'x', flags: `${directive.flags}#` } : directive,
    budget,
  );
}

function formatContainer(value: List | Dict | Struct, directive: Directive, budget: Budget): string {
  const goSyntax = isGoSyntax(directive);
  const item = (element: Value): Bytes => {
    if (!isNil(element)) return formatValue(element, directive, budget);
    return asBytes(goSyntax ? `${ANY}(nil)` : '<nil>');
  };
  let parts: Bytes[];
  if (value instanceof List) parts = value.items.map(item);
  else if (value instanceof Dict)
    parts = value.sorted(budget).map(([key, element]) => asBytes(`${item(key)}:${item(element)}`));
  else parts = [...value.fields].map(([name, field]) => asBytes((directive.style ? `${name}:` : '') + item(field)));
  const body = budget.join(parts, goSyntax ? ', ' : ' ');
  if (value instanceof Struct) return `${goSyntax ? value.type : ''}{${body}}`;
  if (goSyntax) return typeOf(value) + (value.isNil ? '(nil)' : `{${body}}`);
  return `${value instanceof Dict ? 'map' : ''}[${body}]`;
}

function pad(text: Bytes, { flags, width }: Directive, budget: Budget, zeros = flags.includes('0')): string {
  const missing = width ? Math.max(0, width - runes(text, budget).length) : 0;
  return flags.includes('-') ? text + ' '.repeat(missing) : (zeros ? '0' : ' ').repeat(missing) + text;
}

function formatString(text: Bytes, directive: Directive, budget: Budget): string | undefined {
  const { verb, flags, precision } = directive;
  if (verb === 'x' || verb === 'X') {
    const prefix = flags.includes('#') && text && precision !== 0 ? '0x' : '';
    const pairs = [...text.slice(0, precision)].map((byte) => hex(byte.charCodeAt(0), 2));
    const digits = prefix + pairs.join(flags.includes(' ') ? ` ${prefix}` : '');
    return pad(asBytes(verb === 'X' ? digits.toUpperCase() : digits), directive, budget);
  }
  const shown = precision === undefined ? text : asBytes(runes(text, budget).slice(0, precision).join(''));
  if (isGoSyntax(directive)) return pad(quote(shown, budget), directive, budget);
  if (verb !== 'q') return verb === 's' || verb === 'v' ? pad(shown, directive, budget) : undefined;
  return pad(
    flags.includes('#') && canBackquote(shown, budget)
      ? asBytes(`\`${shown}\``)
      : quote(shown, budget, '"', flags.includes('+')),
    directive,
    budget,
  );
}

function signOf(negative: boolean, { flags }: Directive): string {
  if (negative) return '-';
  return flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
}

function zeroPadded(digits: string, sign: string, { flags, width = 0 }: Directive): string {
  return flags.includes('0') && !flags.includes('-') ? digits.padStart(width - sign.length, '0') : digits;
}

function formatInteger(value: bigint, directive: Directive, budget: Budget): string | undefined {
  const { verb, flags, precision } = directive;
  const rune = runeOf(Number(value));
  if (verb === 'c') return pad(rune, directive, budget);
  if (verb === 'q') return pad(quote(rune, budget, "'", flags.includes('+')), directive, budget);
  if (verb === 'U') {
    const digits = BigInt.asUintN(64, value)
      .toString(16)
      .toUpperCase()
      .padStart(Math.max(4, precision ?? 0), '0');
    const shows = flags.includes('#') && rune !== runeOf(-1) && isPrintable(rune);
    return pad(asBytes(`U+${digits}${shows ? ` '${rune}'` : ''}`), directive, budget, false);
  }
  const base = BASES.get(verb);
  if (!base) return undefined;
  if (precision === 0 && value === 0n) return pad(NO_BYTES, directive, budget, false);
  const sign = signOf(value < 0n, directive);
  const magnitude = (value < 0n ? -value : value).toString(base);
  let digits = precision === undefined ? zeroPadded(magnitude, sign, directive) : magnitude.padStart(precision, '0');
  if (flags.includes('#') && base === 8) digits = digits.replace(/^0?/, '0');
  else if (flags.includes('#') && base !== 10) digits = `0${verb}${digits}`;
  return pad(
    asBytes(sign + (verb === 'O' ? '0o' : '') + (verb === 'X' ? digits.toUpperCase() : digits)),
    directive,
    budget,
    false,
  );
}

function formatFloat(value: number, directive: Directive, budget: Budget, forcedSign?: '+'): string | undefined {
  const { verb, flags, precision } = directive;
  if (!'vbeEfFgGxX'.includes(verb)) return undefined;
  const negative = value < 0 || Object.is(value, -0);
  const sign = (!negative && forcedSign) || signOf(negative, directive);
  if (Number.isNaN(value)) return pad(asBytes(`${sign}NaN`), directive, budget, false);
  if (!Number.isFinite(value)) return pad(asBytes(`${sign || '+'}Inf`), directive, budget, false);
  const alternate = flags.includes('#');
  const digits = formatMagnitude(
    value,
    verb === 'v' ? 'g' : verb.replace(/[EFG]/, (letter) => letter.toLowerCase()),
    precision,
    alternate,
    budget,
  );
  return pad(
    asBytes(sign + zeroPadded('EGX'.includes(verb) ? digits.toUpperCase() : digits, sign, directive)),
    directive,
    budget,
    false,
  );
}
