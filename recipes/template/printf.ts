import { joinWithinBudget } from './budget';
import { runes } from './bytes';
import { type Directive, formatValue } from './format-value';
import { bytesOf, integerOf, isNil, typeOf, type Value } from './values';

const LARGEST_WIDTH = 1_000_000;

/** Go's `%v`. */
export function show(value: Value): string {
  return typeof value === 'string' ? value : formatValue(value, { verb: 'v', flags: '' });
}

/** Sprig's way to make a string of anything. */
export function stringOf(value: Value): string {
  return bytesOf(value) ?? show(value);
}

/** Go's Sprint: a space goes between operands when neither is a string. */
export function sprint(values: readonly Value[]): string {
  const spaced = (index: number): boolean =>
    index > 0 && typeof values[index] !== 'string' && typeof values[index - 1] !== 'string';
  return joinWithinBudget(
    values.map((value, index) => (spaced(index) ? ' ' : '') + show(value)),
    '',
  );
}

export function sprintf(format: string, values: readonly Value[]): string {
  return new Printer(format, values).print();
}

function withStyle(directive: Directive): Directive {
  const { verb, flags } = directive;
  if (verb !== 'v' || !/[+#]/.test(flags)) return directive;
  return { ...directive, flags: flags.replace(/[+#]/g, ''), style: flags.includes('#') ? 'Go syntax' : 'field names' };
}

/** Like Go, it reports a bad directive inside its output and carries on. */
class Printer {
  private readonly parts: string[] = [];
  private position = 0;
  private nextValue = 0;
  private reordered = false;
  private badIndex = false;

  constructor(
    private readonly format: string,
    private readonly values: readonly Value[],
  ) {}

  print(): string {
    while (this.position < this.format.length) {
      this.parts.push(this.take(/[^%]*/y));
      if (this.take(/%/y)) this.directive();
    }
    const extra = this.reordered ? [] : this.values.slice(this.nextValue);
    const described = extra.map((value) => (isNil(value) ? '<nil>' : `${typeOf(value)}=${show(value)}`));
    if (extra.length > 0) this.parts.push(`%!(EXTRA ${described.join(', ')})`);
    return joinWithinBudget(this.parts, '');
  }

  private directive(): void {
    this.badIndex = false;
    let flags = this.take(/[#0+\- ]*/y);
    let indexed = this.index();
    let width: number | undefined;
    let precision: number | undefined;
    if (this.take(/\*/y)) {
      width = this.starred('%!(BADWIDTH)', -LARGEST_WIDTH);
      if (width !== undefined && width < 0) [width, flags] = [-width, `${flags}-`];
      indexed = false;
    } else {
      width = this.number();
      this.badIndex ||= indexed && width !== undefined;
    }
    if (this.take(/\.(?=[^])/y)) {
      this.badIndex ||= indexed;
      indexed = this.index();
      const star = this.take(/\*/y);
      precision = star ? this.starred('%!(BADPREC)', 0) : (this.number() ?? 0);
      indexed &&= !star;
    }
    if (!indexed) this.index();

    const verb = runes(this.format.slice(this.position, this.position + 4))[0] ?? '';
    this.position += verb.length;
    if (!verb) this.parts.push('%!(NOVERB)');
    else if (verb === '%') this.parts.push('%');
    else if (this.badIndex) this.parts.push(`%!${verb}(BADINDEX)`);
    else if (this.nextValue >= this.values.length) this.parts.push(`%!${verb}(MISSING)`);
    else this.parts.push(formatValue(this.values[this.nextValue++], withStyle({ verb, flags, width, precision })));
  }

  /** Reads `[n]`, which picks the next operand. */
  private index(): boolean {
    const written = this.take(/\[(?=[^]{2})[^\]]{0,100}\]|\[/y);
    if (!written) return false;
    this.reordered = true;
    const index = /^\[\d+\]$/.test(written) ? Number(written.slice(1, -1)) - 1 : undefined;
    if (index !== undefined && index >= 0 && index < this.values.length) this.nextValue = index;
    else this.badIndex = true;
    return index !== undefined;
  }

  private number(): number | undefined {
    const digits = this.take(/\d*/y);
    return digits ? Number(digits) : undefined;
  }

  private starred(complaint: string, least: number): number | undefined {
    const amount = Number(this.nextValue < this.values.length ? integerOf(this.values[this.nextValue++]) : NaN);
    if (amount >= least && amount <= LARGEST_WIDTH) return amount;
    this.parts.push(complaint);
    return undefined;
  }

  private take(pattern: RegExp): string {
    pattern.lastIndex = this.position;
    const text = pattern.exec(this.format)?.[0] ?? '';
    this.position += text.length;
    return text;
  }
}
