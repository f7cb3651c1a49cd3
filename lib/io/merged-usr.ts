/** Gives a path its place on a system whose /bin, /sbin and /lib are symlinks into /usr, as on most systems. */
export const inUsr = (path: string): string => path.replace(/^(?=(s?bin|lib\d*)\/)/, 'usr/');
