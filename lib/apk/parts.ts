/** The files in which a package lies after it is packed, and before it is signed and joined into one. */
export const PARTS = { control: 'control.tar.gz', data: 'data.tar.gz', info: 'info.json' } as const;
