// `printf` first reads its format into directives, and then fills each from the operands.
// A faulty directive is no error: the output gets a note such as %!d(MISSING) in its place.
import type { Budget } from '../budget';
import { asBytes, type Bytes, MULTI_BYTE_RUNE, NO_BYTES } from '../bytes';
import { type Directive, formatValue } from './value';
import { show } from './show';
import { integerOf, isNil, typeOf, type Value } from '../values';

const LARGEST_AMOUNT = 1_000_000;

/**
 * Matches an explicit argument index, here called a pick: `[2]` selects the second operand. It also matches a faulty
 * pick, whose brackets hold anything else or are left open.
 */
const PICK = String.raw`\[(?=[^]{2})[^\]]{0,100}\]|\[`;
/**
 * Matches a well-formed pick. If a verb follows a well-formed pick with at most digits between them, the verb cannot
 * have another pick.
 */
const GOOD_PICK = String.raw`\[\d+\]`;
const DIRECTIVE = new RegExp(
  String.raw`%(?<flags>[#0+\- ]*)` +
    String.raw`(?<widthPick>${PICK})?(?<width>\*|\d+)?` +
    String.raw`(?:\.(?=[^])(?<precisionPick>${PICK})?(?<precision>\*|\d*))?` +
    String.raw`(?:(?=\[)(?<!(?:%[#0+\- ]*|\.)${GOOD_PICK}\d*)(?<valuePick>${PICK}))?` +
    `(?<verb>${MULTI_BYTE_RUNE}|[^])?`,
  'g',
);

/** A directive as it is written: the groups of DIRECTIVE. */
type Written = Partial<
  Record<'flags' | 'widthPick' | 'width' | 'precisionPick' | 'precision' | 'valuePick' | 'verb', string>
>;

/** A cursor over the operands of `printf`. It advances in order, and a pick such as `[2]` moves it. */
class Operands {
  private cursor = 0;

  constructor(private readonly values: readonly Value[]) {}

  get rest(): readonly Value[] {
    return this.values.slice(this.cursor);
  }

  /** The position of the operand that a pick names, if there is such an operand. */
  positionOf(pick: string): number | undefined {
    const position = Number(/^\[(\d+)\]$/.exec(pick)?.[1]) - 1;
    return position in this.values ? position : undefined;
  }

  moveTo(pick: string | undefined): void {
    this.cursor = (pick ? this.positionOf(pick) : undefined) ?? this.cursor;
  }

  /** Takes the next operand, and returns it in a list of one. The list is empty if no operand is left. */
  take(): readonly Value[] {
    return this.cursor < this.values.length ? [this.values[this.cursor++]] : [];
  }
}

const picksOf = ({ widthPick, precisionPick, valuePick }: Written): string[] =>
  [widthPick, precisionPick, valuePick].filter((pick) => pick !== undefined);

/**
 * Whether a directive has an invalid pick. A pick right after the flags must belong to a `*` or to the verb, and every
 * pick must name an existing operand.
 */
function hasFaultyPick(written: Written, operands: Operands): boolean {
  const { widthPick, width, precision } = written;
  const isMisplaced = widthPick !== undefined && width !== '*' && (width ?? precision) !== undefined;
  return isMisplaced || picksOf(written).some((pick) => operands.positionOf(pick) === undefined);
}

/**
 * Reads a width or a precision from its digits, or from the next operand if it is `*`. It returns NaN if that operand
 * is not an integer in range.
 */
function amountOf(
  pick: string | undefined,
  written: string | undefined,
  operands: Operands,
  least: number,
): number | undefined {
  operands.moveTo(pick);
  if (written !== '*') return written === undefined ? undefined : Number(written);
  const amount = Number(integerOf(operands.take()[0]));
  return amount >= least && amount <= LARGEST_AMOUNT ? amount : NaN;
}

function directiveOf(verb: string, writtenFlags: string, width?: number, precision?: number): Directive {
  const flags = width !== undefined && width < 0 ? `${writtenFlags}-` : writtenFlags;
  const amounts = {
    width: width ? Math.abs(width) : undefined,
    precision: Number.isNaN(precision) ? undefined : precision,
  };
  if (verb !== 'v' || !/[+#]/.test(flags)) return { verb, flags, ...amounts };
  return {
    verb,
    flags: flags.replace(/[+#]/g, ''),
    style: flags.includes('#') ? 'Go syntax' : 'field names',
    ...amounts,
  };
}

function fill(written: Written, operands: Operands, budget: Budget): Bytes {
  const { flags = '', verb } = written;
  const width = amountOf(written.widthPick, written.width, operands, -LARGEST_AMOUNT);
  const precision = amountOf(written.precisionPick, written.precision, operands, 0);
  operands.moveTo(written.valuePick);
  const notes = (Number.isNaN(width) ? '%!(BADWIDTH)' : '') + (Number.isNaN(precision) ? '%!(BADPREC)' : '');
  if (verb === undefined || verb === '%') return asBytes(notes + (verb ?? '%!(NOVERB)'));
  if (hasFaultyPick(written, operands)) return asBytes(`${notes}%!${verb}(BADINDEX)`);
  const [shown] = operands
    .take()
    .map((value) => formatValue(value, directiveOf(verb, flags, width, precision), budget));
  return asBytes(notes + (shown ?? `%!${verb}(MISSING)`));
}

function noteOfUnused(values: readonly Value[], budget: Budget): Bytes {
  const described = values.map((value) => (isNil(value) ? '<nil>' : `${typeOf(value)}=${show(value, budget)}`));
  return asBytes(values.length > 0 ? `%!(EXTRA ${described.join(', ')})` : '');
}

export function sprintf(format: Bytes, values: readonly Value[], budget: Budget): Bytes {
  const operands = new Operands(values);
  const parts: Bytes[] = [];
  let [done, hasPicks] = [0, false];
  for (const { 0: text, index, groups: written = {} } of format.matchAll(DIRECTIVE)) {
    parts.push(format.slice(done, index), fill(written, operands, budget));
    done = index + text.length;
    hasPicks ||= picksOf(written).length > 0;
  }
  // Unused operands are not reported if the format has picks, because it may skip some on purpose.
  return budget.join([...parts, format.slice(done), hasPicks ? NO_BYTES : noteOfUnused(operands.rest, budget)], '');
}
