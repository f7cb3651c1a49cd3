/** The cache mount that remembers the SHA-256 of each verified download, with a line for each. */
export const PINS = { cacheId: 'pkgsmith/apk-pins', file: 'pins' } as const;
