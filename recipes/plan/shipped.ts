import type { Package } from '../expand/package';

/** Whether a package is part of `all/apk`, `all/deb` and `all/rpm`. */
export const isShipped = ({ recipe: { ship, version } }: Package): boolean => ship ?? version !== undefined;
