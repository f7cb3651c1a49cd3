import { asBytes, type Bytes } from '../bytes';
import { fixed, type Functions } from '../call';
import { SizedInt, type Value } from '../values';
import { parseDigits } from './numbers';

const SECONDS = new Map(Object.entries({ ns: 1e-9, us: 1e-6, '\xc2\xb5s': 1e-6, ms: 1e-3, s: 1, m: 60, h: 3600 }));
const ROUND_UNITS = Object.entries({ y: 365 * 86400, mo: 30 * 86400, d: 86400, h: 3600, m: 60, s: 1 });
const COMPONENT = /(\d+\.?\d*|\.\d+)(ns|us|\xc2\xb5s|ms|s|m|h)/gy;

/** Reads the number given to a duration function. Sprig accepts only an int64, and treats a plain int as 0. */
function int64Of(value: Value): bigint {
  return value instanceof SizedInt && value.type === 'int64' ? value.value : 0n;
}

function duration(value: Value): Bytes {
  const signed = typeof value === 'string' ? (parseDigits(value, 10) ?? 0n) : int64Of(value);
  const seconds = signed < 0n ? -signed : signed;
  const [hours, minutes] = [
    seconds >= 3600n ? `${seconds / 3600n}h` : '',
    seconds >= 60n ? `${(seconds / 60n) % 60n}m` : '',
  ];
  return asBytes(`${signed < 0n ? '-' : ''}${hours}${minutes}${seconds % 60n}s`);
}

function parseSeconds(text: string): number {
  const unsigned = text.slice(0, 100).replace(/^[+-]/, '');
  const components = [...unsigned.matchAll(COMPONENT)];
  if (components.map(([all]) => all).join('') !== unsigned) return 0;
  return components.reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (SECONDS.get(unit) ?? 0), 0);
}

function durationRound(value: Value): Bytes {
  const seconds = typeof value === 'string' ? parseSeconds(value) : Math.abs(Number(int64Of(value)) / 1e9);
  const [unit, size] = ROUND_UNITS.find(([, length]) => seconds > length) ?? ['s', Infinity];
  return asBytes(`${Math.floor(seconds / size)}${unit}`);
}

export const durationFunctions: Functions = {
  duration: fixed(['any'], duration),
  durationRound: fixed(['any'], durationRound),
};
