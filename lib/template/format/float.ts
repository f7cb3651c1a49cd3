// Go rounds a float's exact value half to even, and JavaScript half up, so the digits are worked out here.

import type { Budget } from '../budget';

/** The number 0.DIGITS × 10^point. */
export interface Digits {
  readonly digits: string;
  readonly point: number;
}

const ZERO: Digits = { digits: '', point: 1 };

/** The magnitude as mantissa × 2^exponent. */
function binaryParts(value: number): { mantissa: bigint; exponent: number } {
  const bits = new BigUint64Array(Float64Array.of(Math.abs(value)).buffer)[0] ?? 0n;
  const biased = Number(bits >> 52n);
  const fraction = BigInt.asUintN(52, bits);
  return { mantissa: biased ? fraction | (1n << 52n) : fraction, exponent: Math.max(biased, 1) - 1075 };
}

export function shortestDigits(value: number): Digits {
  const [mantissa = '', exponent] = Math.abs(value).toExponential().split('e');
  return value === 0 ? ZERO : { digits: mantissa.replace('.', ''), point: Number(exponent) + 1 };
}

function exactDigits(value: number, budget: Budget): Digits {
  const { mantissa, exponent } = binaryParts(value);
  budget.spend(Math.abs(exponent) / 8);
  const all = String(exponent >= 0 ? mantissa << BigInt(exponent) : mantissa * 5n ** BigInt(-exponent));
  return value === 0 ? ZERO : { digits: all.replace(/0+$/, ''), point: all.length + Math.min(exponent, 0) };
}

function rounded({ digits, point }: Digits, count: number): Digits {
  if (count >= digits.length) return { digits, point };
  if (count < 0) return ZERO;
  const [kept, dropped] = [BigInt(digits.slice(0, count)), digits.slice(count)];
  const result = String(dropped > '5' || (dropped === '5' && kept % 2n === 1n) ? kept + 1n : kept);
  return result === '0' ? ZERO : { digits: result.replace(/0+$/, ''), point: point + result.length - count };
}

function exponentSuffix(letter: string, exponent: number): string {
  return `${letter}${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

function scientific({ digits, point }: Digits, decimals: number, keepPoint: boolean): string {
  const fraction = digits.slice(1).padEnd(decimals, '0');
  return `${digits[0] ?? '0'}${fraction || keepPoint ? '.' : ''}${fraction}${exponentSuffix('e', point - 1)}`;
}

function positional({ digits, point }: Digits, decimals: number, keepPoint: boolean): string {
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, '0') : '0';
  const fraction = (point > 0 ? digits.slice(point) : '0'.repeat(-point) + digits).padEnd(decimals, '0');
  return `${whole}${fraction || keepPoint ? '.' : ''}${fraction}`;
}

function hexadecimal(value: number, precision: number | undefined, leastDecimals: number, keepPoint: boolean): string {
  let { mantissa, exponent } = binaryParts(value);
  if (mantissa === 0n) exponent = -52;
  while (mantissa > 0n && mantissa < 1n << 52n) [mantissa, exponent] = [mantissa << 1n, exponent - 1];
  if (precision !== undefined && precision < 13) {
    const unit = 1n << BigInt(52 - 4 * precision);
    mantissa = ((mantissa + unit / 2n - 1n + ((mantissa / unit) & 1n)) / unit) * unit;
    if (mantissa >> 53n) [mantissa, exponent] = [mantissa >> 1n, exponent + 1];
  }
  const all = mantissa.toString(16);
  const fraction = all
    .slice(1)
    .replace(/0+$/, '')
    .padEnd(precision ?? leastDecimals, '0');
  return `0x${all.charAt(0)}${fraction || keepPoint ? '.' : ''}${fraction}${exponentSuffix('p', exponent + 52)}`;
}

/**
 * Formats the absolute value of a finite float for one of the verbs b, e, f, g, x and X. `alternate` is the `#` flag.
 */
export function formatMagnitude(
  value: number,
  verb: string,
  precision: number | undefined,
  alternate: boolean,
  budget: Budget,
): string {
  if (verb === 'x' || verb === 'X') return hexadecimal(value, precision, alternate && verb === 'x' ? 4 : 0, alternate);
  if (verb === 'b') {
    const { mantissa, exponent } = binaryParts(value);
    return `${mantissa}p${exponent < 0 ? '' : '+'}${exponent}`;
  }
  if (verb !== 'g') {
    const [exact, decimals] = [exactDigits(value, budget), precision ?? 6];
    if (verb === 'e') return scientific(rounded(exact, decimals + 1), decimals, alternate);
    return positional(rounded(exact, exact.point + decimals), decimals, alternate);
  }
  const significant = Math.max(precision ?? 6, 1);
  const number = precision === undefined ? shortestDigits(value) : rounded(exactDigits(value, budget), significant);
  const shown = alternate ? significant : 0;
  if (number.point < -3 || number.point > significant) return scientific(number, shown - 1, alternate);
  return positional(number, alternate ? shown - number.point : 0, alternate);
}
