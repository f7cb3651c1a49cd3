// Reads the values of parsed JSON, TOML or YAML whose types are not known.

export type Table = Readonly<Partial<Record<string, unknown>>>;

/** Returns a parsed JSON or TOML value as a table. A value of any other type gives an empty table. */
export const tableOf = (value: unknown): Table =>
  typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Table) : {};
export const itemsOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
export const textIn = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
export const textsIn = (value: unknown): string[] => itemsOf(value).flatMap((item) => textIn(item) ?? []);
