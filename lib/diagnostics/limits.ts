const MIB = 1024 * 1024;

/** Each limit bounds the time and memory that one bad file can take. docs/limits.md lists them. */
export const LIMITS = {
  'file size': { most: 4 * MIB, unit: 'bytes' },
  'lock file size': { most: 128 * MIB, unit: 'bytes' },
  'rendered size': { most: 4 * MIB, unit: 'bytes' },
  'substituted size': { most: 64 * MIB, unit: 'bytes' },
  'template steps': { most: 1_000_000, unit: 'steps' },
  'template depth': { most: 200, unit: 'levels' },
  'YAML nesting': { most: 100, unit: 'levels' },
  'YAML size': { most: 200_000, unit: 'tokens' },
  'YAML alias expansion': { most: 200_000, unit: 'values' },
  'pipeline nesting': { most: 32, unit: 'levels' },
  'steps of a package': { most: 5_000, unit: 'steps' },
  'number of packages': { most: 10_000, unit: 'packages' },
} as const;

export type LimitName = keyof typeof LIMITS;

export class LimitError extends Error {
  constructor(limit: LimitName) {
    super(`over the limit on ${limit} (${LIMITS[limit].most.toLocaleString('en-US')} ${LIMITS[limit].unit})`);
  }
}

export function checkLimit(limit: LimitName, amount: number): void {
  if (amount > LIMITS[limit].most) throw new LimitError(limit);
}
