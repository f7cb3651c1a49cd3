// The keys for system accounts, and for the owners of files.
import { quoted } from '../../lib/diagnostics/diagnostics';
import type { Place } from '../../lib/diagnostics/place';
import type { OwnerPair } from '../../lib/setup/declarations';
import { list, map, optional, orTemplate, record, refined, required, text, textOr } from './shape';

const LARGEST_ID = 2 ** 32 - 2;
/** The names that every system accepts. A tar header has room for 31 characters. */
const ACCOUNT_NAME = /^[a-z_][a-z\d_-]{0,30}$/;

export const isAccountName = (name: string): boolean => ACCOUNT_NAME.test(name);

const nameShape = refined(text, (name, diagnostics) => {
  if (name.value === 'root') return diagnostics.error('BadValue', 'every system has the account root', name);
  const rule = 'it has up to 31 small letters, digits, _ and -, and starts with a letter or _';
  return ACCOUNT_NAME.test(name.value)
    ? name
    : diagnostics.error('BadValue', `a system would refuse the account name ${quoted(name.value)}; ${rule}`, name);
});

/** These ids are reserved: 65534 is `nobody`, and 65535 is -1 in 16 bits. */
const RESERVED_IDS = [65534, 65535];

const idShape = refined(
  text,
  (written, diagnostics, key) => {
    const id = /^\d+$/.test(written.value) ? Number(written.value) : 0;
    const message = `${key}: expected a number from 1 to ${2 ** 31 - 1}, but neither ${RESERVED_IDS.join(' nor ')}, found ${quoted(written.value)}`;
    return id > 0 && id < 2 ** 31 && !RESERVED_IDS.includes(id) ? id : diagnostics.error('BadValue', message, written);
  },
  orTemplate({ type: 'integer', minimum: 1 }),
);

/** A field of /etc/passwd, in which a colon or a line break would start another field. */
const passwdFieldShape = refined(text, (written, diagnostics, key) =>
  /[:\p{Cc}]/u.test(written.value)
    ? diagnostics.error('BadValue', `${key}: /etc/passwd cannot hold a colon or a control character`, written)
    : written,
);

const absolutePathShape = refined(passwdFieldShape, (path, diagnostics, key) =>
  path.value.startsWith('/')
    ? path
    : diagnostics.error('BadValue', `${key}: expected a path that starts with /, found ${quoted(path.value)}`, path),
);

const userShape = record('a user', {
  name: required(nameShape, 'The name of the account and of its group.'),
  uid: optional(idShape, 'Its number, if that is free. Default: a free number below 1000'),
  gid: optional(idShape, 'The number of its group, if that is free. Default: the uid'),
  home: optional(absolutePathShape, 'Its home folder, which is not created. Default: /nonexistent'),
  shell: optional(absolutePathShape, 'Its shell. Default: nologin'),
  description: optional(passwdFieldShape, 'Its full name. Default: the name'),
  groups: list(nameShape, 'More groups that it is a member of. A missing group is created.'),
});

const groupShape = record('a group', {
  name: required(nameShape, 'The name of the group.'),
  gid: optional(idShape, 'Its number, if that is free. Default: a free number below 1000'),
});

/** A user and a group, with the place where they are written. */
export type Owner = OwnerPair & { readonly place: Place };

const ownerShape = refined(text, (owner, diagnostics): Owner | undefined => {
  const parts = owner.value.split(':').map((part) => (part === 'root' ? 0 : /^\d+$/.test(part) ? Number(part) : part));
  const [user = '', group = ''] = parts;
  const areNumbers = parts.every((part) => typeof part === 'number' && part <= LARGEST_ID);
  const areNames = parts.every((part) => part === 0 || (typeof part === 'string' && ACCOUNT_NAME.test(part)));
  if (parts.length === 2 && (areNumbers || areNames)) return Object.assign([user, group] as const, { place: owner.at });
  const message = `an owner is two names or two numbers, such as "beacon:beacon" or "321:322", not ${quoted(owner.value)}`;
  return diagnostics.error('BadValue', message, owner);
});

export const ownersField = map(ownerShape, 'For a path and all below it, its owner as USER:GROUP. Default: root');

export const accountFields = {
  users: list(textOr('name', userShape), 'System accounts, which exist before the files are installed.'),
  groups: list(textOr('name', groupShape), 'More groups, which are created if the system lacks them.'),
  owners: ownersField,
};
