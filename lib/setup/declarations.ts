// The accounts, services and alternatives that a package sets up on a system. They are plain data, which a build step
// can be given.

export interface Group {
  readonly name: string;
  /** The preferred gid. If none is given or it is taken, the group gets a free one. */
  readonly gid?: number;
}

/** A system account. Its main group has the same name, and is among the `groups` of the setup. */
export interface User {
  readonly name: string;
  /** The preferred uid. If none is given or it is taken, the user gets a free one. */
  readonly uid?: number;
  readonly home: string;
  /** The login shell. By default it is the system's `nologin`. */
  readonly shell?: string;
  readonly description: string;
  /** The groups that the user is a member of, beside its main group. */
  readonly groups: readonly string[];
}

export interface Service {
  /** The file name of the systemd unit. */
  readonly unit?: string;
  /** The name of the OpenRC script in /etc/init.d. */
  readonly openrc?: string;
  readonly enable: boolean;
  readonly start: boolean;
  /** Whether an upgrade restarts the service. */
  readonly restart: boolean;
}

/** One of several programs that can stand behind a link, such as /usr/bin/pager. The highest priority wins. */
export interface Alternative {
  /** The name that all alternatives for the link share, such as `pager`. */
  readonly name: string;
  readonly link: string;
  readonly path: string;
  readonly priority: number;
}

export interface Setup {
  readonly groups: readonly Group[];
  readonly users: readonly User[];
  readonly services: readonly Service[];
  readonly alternatives: readonly Alternative[];
}

/** A user and a group. Either both are numbers, or each is a name or the number 0 for root. */
export type OwnerPair = readonly [user: number | string, group: number | string];

/** The owner for each path and all paths below it. The longest path wins. */
export type Owners = Readonly<Record<string, OwnerPair>>;

export const isNamedOwner = (owner: OwnerPair): boolean => owner.some((part) => typeof part === 'string');

export const NO_SETUP: Setup = { groups: [], users: [], services: [], alternatives: [] };
