// `update` tells `pkgsmith outdated` and other tools where to look for new versions.
import { defaulted, type Field, flag, list, optional, record, text } from '../../format/shape';
import type { LocatedString } from '../../../lib/diagnostics/place';
import { numberShape } from './environment';

const UNUSED = 'It has no effect on a build.';

function each<Key extends string, Value>(field: Field<Value>, ...keys: Key[]): Record<Key, Field<Value>> {
  return Object.fromEntries(keys.map((key) => [key, field])) as Record<Key, Field<Value>>;
}

export const texts = <Key extends string>(...keys: Key[]): Record<Key, Field<LocatedString | undefined>> =>
  each(optional(text, UNUSED), ...keys);
const flags = <Key extends string>(...keys: Key[]): Record<Key, Field<boolean>> =>
  each(defaulted(flag, false, UNUSED), ...keys);

const tagKeys = texts('strip-prefix', 'strip-suffix', 'tag-filter-prefix', 'tag-filter-contains');

const sourceShape = record('a source', {
  ...texts('name', 'stream', 'commit_source'),
  ...flags('use_release'),
  ignore: list(text, UNUSED),
});

export const updateShape = record('update', {
  ...flags('enabled', 'manual', 'require-sequential', 'shared', 'enable-prerelease-tags'),
  ...texts('version-separator', 'exclude-reason'),
  'ignore-regex-patterns': list(text, UNUSED),
  'release-monitor': optional(
    record('release-monitor', {
      identifier: defaulted(numberShape, 0, UNUSED),
      ...texts('strip-prefix', 'strip-suffix', 'version-filter-contains', 'version-filter-prefix'),
    }),
    UNUSED,
  ),
  github: optional(record('github', { ...texts('identifier', 'tag-filter'), ...tagKeys, ...flags('use-tag') }), UNUSED),
  git: optional(record('git', tagKeys), UNUSED),
  oci: optional(record('oci', { ...texts('identifier'), ...tagKeys }), UNUSED),
  version_data: optional(
    record('version_data', { ...texts('version_format'), sources: list(sourceShape, UNUSED) }),
    UNUSED,
  ),
  'version-transform': list(record('a transform', texts('match', 'replace')), UNUSED),
  schedule: optional(record('schedule', texts('reason', 'period')), UNUSED),
});
