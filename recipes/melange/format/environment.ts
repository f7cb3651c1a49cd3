// The `environment` of a build or a test. It has the keys of apko's configuration.
import { quoted } from '../../../lib/diagnostics/diagnostics';
import {
  defaulted,
  flag,
  list,
  map,
  oneOf,
  optional,
  record,
  refined,
  type Shape,
  text,
  type ValueOf,
} from '../../format/shape';
import { environment } from '../../format/step';

/** The shape of a whole number in YAML's notation: 0755 and 0o755 are octal, and 0x1ed is hexadecimal. */
export const numberShape: Shape<number> = refined(text, ({ value, at }, diagnostics, name) => {
  const number = /^(\d+|0o[0-7]+|0x[\da-f]+)$/i.test(value) ? Number(value.replace(/^0(?=[0-7]+$)/, '0o')) : NaN;
  if (Number.isSafeInteger(number)) return number;
  return diagnostics.error('BadValue', `${name}: expected a whole number, found ${quoted(value)}`, { value, at });
});

/** The shape of a field of /etc/passwd or /etc/group. It rejects the characters that are separators in those files. */
const accountField = refined(text, (field, diagnostics, name) =>
  /[:,\n]/.test(field.value)
    ? diagnostics.error('BadValue', `${name}: ${quoted(field.value)} cannot be part of an account`, field)
    : field,
);

const anyValue: Shape<object> = { schema: {}, read: () => ({}) };

const contentsShape = record('contents', {
  build_repositories: list(text, 'Repositories for the root.'),
  runtime_repositories: list(text, 'They have no effect on a build.'),
  repositories: list(text, 'Repositories for the root.'),
  keyring: list(text, 'The keys of those.'),
  runtime_keyring: optional(anyValue, 'It has no effect on a build.'),
  packages: list(text, 'What the root has.'),
  baseimage: optional(anyValue, 'Not supported.'),
});

const userShape = record('a user', {
  username: optional(accountField, 'Its name.'),
  uid: defaulted(numberShape, 0, 'Its number.'),
  gid: optional(numberShape, 'Its group. Default: its own number'),
  shell: optional(accountField, 'Default: /bin/sh'),
  homedir: optional(accountField, 'Default: /home/NAME'),
});

const groupShape = record('a group', {
  groupname: optional(accountField, 'Its name.'),
  gid: defaulted(numberShape, 0, 'Its number.'),
  members: list(accountField, 'The names of its users.'),
});

const pathShape = record('a path', {
  path: optional(text, 'What is made or changed.'),
  type: optional(oneOf('directory', 'empty-file', 'symlink', 'hardlink', 'permissions'), 'How.'),
  uid: optional(numberShape, 'Its owner. Without this and "gid", the path keeps its owner.'),
  gid: optional(numberShape, 'Its group.'),
  permissions: defaulted(numberShape, 0, 'Its mode.'),
  source: optional(text, 'What a link points to.'),
  recursive: defaulted(flag, false, 'Changes all that is in a directory too.'),
});

const IMAGE_ONLY = 'It describes an image, and has no effect on a build.';

export const environmentShape = record('an environment', {
  contents: optional(contentsShape, 'The packages of the root.'),
  entrypoint: optional(
    record('entrypoint', {
      type: optional(text, IMAGE_ONLY),
      command: optional(text, IMAGE_ONLY),
      'shell-fragment': optional(text, IMAGE_ONLY),
      services: map(text, IMAGE_ONLY),
    }),
    IMAGE_ONLY,
  ),
  cmd: optional(text, IMAGE_ONLY),
  'stop-signal': optional(text, IMAGE_ONLY),
  'work-dir': optional(text, IMAGE_ONLY),
  accounts: optional(
    record('accounts', {
      'run-as': optional(text, 'The user that steps run as. Default: root'),
      users: list(userShape, 'More users.'),
      groups: list(groupShape, 'More groups.'),
    }),
    'The users of the root.',
  ),
  archs: list(text, IMAGE_ONLY),
  environment: environment('Variables for all steps.'),
  paths: list(pathShape, 'Files and directories to add to the root.'),
  'vcs-url': optional(text, IMAGE_ONLY),
  annotations: map(text, IMAGE_ONLY),
  include: optional(text, 'Not supported.'),
  volumes: list(text, IMAGE_ONLY),
  layering: optional(anyValue, IMAGE_ONLY),
  format: optional(text, IMAGE_ONLY),
  certificates: optional(anyValue, 'Not supported.'),
});

export type MelangeEnvironment = ValueOf<typeof environmentShape>;
