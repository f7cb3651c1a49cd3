// Works out the accounts, services and alternatives of a package, and checks them against each other.
import { posix } from 'node:path';
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import type { Group, Setup, User } from '../../lib/setup/declarations';
import type { Owner } from '../format/accounts';
import type { FormatName } from '../format/format-names';
import type { Recipe } from '../format/recipe';

/** A package, as far as its setup depends on it. */
interface Member {
  readonly recipe: Recipe;
  readonly parent?: Member;
  readonly subpackages: readonly Member[];
}

const NO_HOME = '/nonexistent';

const usersOf = ({ users }: Recipe): User[] =>
  users.map(({ name, uid, home, shell, description, groups }) => ({
    name: name.value,
    uid,
    home: home?.value ?? NO_HOME,
    shell: shell?.value,
    description: (description ?? name).value,
    groups: groups.map(({ value }) => value),
  }));

/** The groups that a recipe declares: those of `groups`, and the main group of each user. */
const groupsOf = ({ groups, users }: Recipe): Group[] => [
  ...groups.map(({ name, gid }) => ({ name: name.value, gid })),
  ...users.map(({ name, uid, gid = uid }) => ({ name: name.value, gid })),
];

const ownersOf = ({ owners, apk }: Recipe): Owner[] => [...owners.values(), ...(apk?.owners.values() ?? [])];

/**
 * Merges `owners` and `apk.owners`. If both name a path, `apk.owners` wins in an APK and `owners` wins in other
 * formats.
 */
export function ownersIn(format: FormatName, { recipe: { owners, apk } }: Member): Record<string, Owner> {
  const ofApk = apk?.owners ?? [];
  return Object.fromEntries(format === 'apk' ? [...owners, ...ofApk] : [...ofApk, ...owners]);
}

/** The recipes of all packages of a build, with this package's own recipe first. */
function recipesNear(pkg: Member): Recipe[] {
  const main = pkg.parent ?? pkg;
  return [...new Set([pkg, main, ...main.subpackages])].map(({ recipe }) => recipe);
}

const firstOfEachName = <Item extends { name: string }>(items: readonly Item[]): Item[] =>
  items.filter((item, index) => items.findIndex(({ name }) => name === item.name) === index);

/**
 * Returns a package's setup, or undefined if it declares none. If its `owners` name an account of another package of the
 * same build, the package creates that account too, because it may be installed first.
 */
export function setupOf(pkg: Member): Setup | undefined {
  const { recipe } = pkg;
  const [owners, { services, alternatives }] = [ownersOf(recipe), recipe];
  const named = (part: 0 | 1): string[] => owners.map((owner) => owner[part]).filter((one) => typeof one === 'string');
  const userNames = [...recipe.users.map(({ name }) => name.value), ...named(0)];
  if ([userNames, named(1), recipe.groups, services, alternatives].every(({ length }) => length === 0))
    return undefined;
  const recipes = recipesNear(pkg);
  const users = firstOfEachName(recipes.flatMap(usersOf)).filter(({ name }) => userNames.includes(name));
  const declared = recipes.flatMap(groupsOf);
  const groupNames = new Set([
    ...recipe.groups.map(({ name }) => name.value),
    ...users.map(({ name }) => name),
    ...users.flatMap(({ groups }) => groups),
    ...named(1),
  ]);
  const groups = Array.from(groupNames, (name) => ({
    name,
    gid: declared.find((group) => group.name === name && group.gid)?.gid,
  }));
  // Accounts with a preferred uid or gid are created first, so that no other account takes that id.
  return {
    groups: groups.sort((a, b) => Number(!a.gid) - Number(!b.gid)),
    users: users.sort((a, b) => Number(!a.uid) - Number(!b.uid)),
    services: services.map(({ unit, openrc, enable, start = enable, restart }) => ({
      unit: unit?.value,
      openrc: openrc?.value,
      enable,
      start,
      restart,
    })),
    alternatives: alternatives.map(({ name, link, path, priority }) => ({
      name: name?.value ?? posix.basename(link.value),
      link: link.value,
      path: path.value,
      priority,
    })),
  };
}

function checkRepeats(what: string, all: readonly (LocatedString | undefined)[], diagnostics: Diagnostics): void {
  const written = all.filter((one) => one !== undefined);
  for (const one of written) {
    const first = written.find(({ value }) => value === one.value);
    if (first && first !== one)
      diagnostics.error('DuplicateName', `${what} ${quoted(one.value)} is declared twice`, one.at, [first.at]);
  }
}

/** Reports a user that contradicts one of an earlier package of the build, because only one of the two would be created. */
function checkAgainstFamily(pkg: Member, diagnostics: Diagnostics): void {
  const family = pkg.parent ? [pkg.parent, ...pkg.parent.subpackages] : [pkg];
  const earlier = family.slice(0, family.indexOf(pkg)).flatMap(({ recipe }) => usersOf(recipe));
  for (const [index, user] of usersOf(pkg.recipe).entries()) {
    const other = earlier.find(({ name, uid }) => name === user.name || (uid && uid === user.uid));
    if (!other || JSON.stringify({ ...other, groups: [] }) === JSON.stringify({ ...user, groups: [] })) continue;
    const message = `another package of this recipe declares ${other.name === user.name ? `${user.name} with other settings` : `the uid ${user.uid} for ${other.name}`}`;
    diagnostics.error('DuplicateName', message, pkg.recipe.users[index]?.at);
  }
}

/** Reports repeated declarations, and owners whose accounts no package of the build declares. */
export function checkSetup(pkg: Member, diagnostics: Diagnostics): void {
  const { users, groups, services, alternatives } = pkg.recipe;
  const numbered = (
    ids: readonly (number | undefined)[],
    entries: readonly { name: LocatedString }[],
  ): LocatedString[] =>
    entries.flatMap(({ name }, index) => (ids[index] ? { value: String(ids[index]), at: name.at } : []));
  const declarations: Record<string, readonly (LocatedString | undefined)[]> = {
    'the account': [...groups, ...users].map(({ name }) => name),
    'the uid': numbered(
      users.map(({ uid }) => uid),
      users,
    ),
    'the gid': numbered(
      groupsOf(pkg.recipe).map(({ gid }) => gid),
      [...groups, ...users],
    ),
    'the unit': services.map(({ unit }) => unit),
    'the OpenRC script': services.map(({ openrc }) => openrc),
    'the alternative': alternatives.map(({ link, name }) => name ?? { ...link, value: posix.basename(link.value) }),
  };
  for (const [what, all] of Object.entries(declarations)) checkRepeats(what, all, diagnostics);
  checkAgainstFamily(pkg, diagnostics);

  for (const owner of ownersOf(pkg.recipe)) {
    const [user, group] = owner;
    const recipes = recipesNear(pkg);
    const knownUsers = recipes.flatMap(usersOf);
    const check = (what: string, name: number | string, known: readonly string[]): void => {
      if (typeof name === 'number' || known.includes(name)) return;
      const advice = didYouMean(name, known) || `; declare it under "${what}s", even if the system may have it`;
      diagnostics.error('UnknownAccount', `unknown ${what} ${quoted(name)}${advice}`, owner.place);
    };
    check(
      'user',
      user,
      knownUsers.map(({ name }) => name),
    );
    check('group', group, [
      ...recipes.flatMap(groupsOf).map(({ name }) => name),
      ...knownUsers.flatMap((one) => one.groups),
    ]);
  }
}
