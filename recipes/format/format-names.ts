/** The package formats. Each name is a section of the Pkgfile, a key of a recipe, and a suffix of targets. */
export const FORMAT_NAMES = ['apk', 'deb', 'rpm'] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

export const formatNamed = (name: string): FormatName | undefined => FORMAT_NAMES.find((format) => format === name);

/** The formats whose roots we make from repositories. Each name is also a `variant`, and a key of a dependency. */
export const ROOT_KIND_NAMES = ['apk', 'deb'] as const satisfies readonly FormatName[];
export type RootKindName = (typeof ROOT_KIND_NAMES)[number];
