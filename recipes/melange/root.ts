// Turns an `environment` into the settings of a root.
import { type Diagnostics, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { readLocation, readRepository } from '../format/apk';
import type { Group, UserAndGroup, PathChange, RootSettings, User } from '../format/root-settings';
import type { MelangeEnvironment } from './format/environment';
import { WORKSPACE } from './variables';

export const BUILD_ACCOUNT = { name: 'build', id: 1000 };

export interface MelangeRoot {
  readonly settings: RootSettings;
  /** The account that the steps run as. It is undefined for root. */
  readonly user?: UserAndGroup;
  /** The build account. Files that it owns after the build are given to root in the package. */
  readonly builder: UserAndGroup;
}

/**
 * Returns the users and groups that an environment defines, and adds the user and group `build` if they are missing.
 */
function accountsOf(environment: MelangeEnvironment | undefined): { users: User[]; groups: Group[] } {
  const { users = [], groups = [] } = environment?.accounts ?? {};
  const withBuild = <Account extends { name: string }>(all: Account[], build: Account): Account[] =>
    all.some(({ name }) => name === BUILD_ACCOUNT.name) ? all : [...all, build];
  return {
    users: withBuild(
      users.map(({ username, uid, gid = uid, homedir, shell, at }): User => {
        const name = username?.value ?? refuse('MissingKey', 'a user needs "username"', at);
        return { name, uid, gid, home: homedir?.value ?? `/home/${name}`, shell: shell?.value ?? '/bin/sh' };
      }),
      { name: BUILD_ACCOUNT.name, uid: BUILD_ACCOUNT.id, gid: BUILD_ACCOUNT.id, home: WORKSPACE, shell: '/bin/sh' },
    ),
    groups: withBuild(
      groups.map(({ groupname, gid, members, at }): Group => ({
        name: groupname?.value ?? refuse('MissingKey', 'a group needs "groupname"', at),
        gid,
        members: members.map(({ value }) => value),
      })),
      { name: BUILD_ACCOUNT.name, gid: BUILD_ACCOUNT.id, members: [BUILD_ACCOUNT.name] },
    ),
  };
}

function userOf(environment: MelangeEnvironment | undefined, users: readonly User[]): UserAndGroup | undefined {
  const runAs = environment?.accounts?.['run-as'];
  if (!runAs || ['root', '0'].includes(runAs.value)) return undefined;
  const { uid, gid } =
    users.find((user) => user.name === runAs.value || String(user.uid) === runAs.value) ??
    refuse('BadValue', `run-as: ${quoted(runAs.value)} is not among the "users"`, runAs);
  return [uid, gid];
}

export function rootOf(environment: MelangeEnvironment | undefined, diagnostics: Diagnostics): MelangeRoot {
  const { contents, paths = [], given } = environment ?? {};
  for (const at of [contents?.given.get('baseimage'), given?.get('include'), given?.get('certificates')])
    if (at)
      diagnostics.error('UnsupportedKey', 'pkgsmith makes a root of packages alone, and cannot honour this key', at);
  const { users, groups } = accountsOf(environment);
  const user = userOf(environment, users);
  const changes = paths.map(({ type, path, source, uid, gid, permissions, recursive, at }): PathChange => {
    if (!type || !path) refuse('MissingKey', 'a path needs "path" and "type"', at);
    const owner = (uid ?? gid) === undefined ? undefined : ([uid ?? 0, gid ?? 0] as const);
    return { type, path: path.value, source: source?.value, owner, mode: permissions, isRecursive: recursive };
  });
  const workspace: PathChange = {
    type: 'directory',
    path: WORKSPACE,
    owner: user ?? [0, 0],
    mode: 0o755,
    isRecursive: false,
  };
  const repositories = [...(contents?.build_repositories ?? []), ...(contents?.repositories ?? [])];
  return {
    user,
    builder: [
      users.find(({ name }) => name === BUILD_ACCOUNT.name)?.uid ?? 0,
      groups.find(({ name }) => name === BUILD_ACCOUNT.name)?.gid ?? 0,
    ],
    settings: {
      repositories: repositories.flatMap((text) => readRepository(text, diagnostics) ?? []),
      keyring: contents?.keyring.flatMap((text) => readLocation(text, diagnostics) ?? []) ?? [],
      policy: 'apko',
      additions: { users, groups, paths: [...changes, workspace] },
    },
  };
}
