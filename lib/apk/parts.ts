/** The file names of a package's parts after packing, before they are signed and joined into one APK. */
export const PARTS = { control: 'control.tar.gz', data: 'data.tar.gz', info: 'info.json' } as const;
