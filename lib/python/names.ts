/** Python's packaging tools treat names alike that differ only in case, or in `-`, `_` and `.`. */
export const plainName = (written: string): string => written.toLowerCase().replace(/[-_.]+/g, '-');
