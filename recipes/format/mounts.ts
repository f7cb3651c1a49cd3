import type { LocatedString } from '../../lib/diagnostics/place';
import { defaulted, flag, oneOf, optional, record, required, text, textOr, type ValueOf } from './shape';

export const cachePathShape = textOr(
  'path',
  record('a cache path', {
    path: required(text, 'The directory.'),
    id: optional(text, 'Mounts with one id have one content. Default: the path'),
    sharing: defaulted(
      oneOf('shared', 'private', 'locked'),
      'shared',
      'Whether concurrent instructions share it, get copies, or take turns.',
    ),
  }),
);

const credentialFields = {
  id: required<LocatedString>(text, 'The id that the client gives it.'),
  optional: defaulted(flag, false, 'The step runs without it if the client has none.'),
};

export const secretFields = {
  ...credentialFields,
  env: optional(text, 'An environment variable that holds it.'),
  file: optional(text, 'A file that holds it. Default, unless "env" is given: /run/secrets/ID'),
};

export const secretShape = textOr('id', record('a secret', secretFields));

export const sshShape = textOr('id', record('an SSH agent', credentialFields));

export const cachePresetShape = oneOf('go', 'cargo', 'npm', 'pip', 'ccache', 'apk');

export type CachePath = ValueOf<typeof cachePathShape>;
export type CachePreset = ValueOf<typeof cachePresetShape>;
export type Secret = Omit<ValueOf<typeof secretShape>, 'given'>;
export type Ssh = ValueOf<typeof sshShape>;
