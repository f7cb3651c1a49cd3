import type { RE2JS } from 're2js';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { isHttpAddress } from '../../lib/net/address';
import { list, optional, record, refined, text } from './shape';
import { isGitAddress } from './source';

export const updateShape = refined(
  record('update', {
    git: optional(text, "A repository whose tags are the versions. Default: the package's git source"),
    tag: optional(text, 'A regular expression for those tags. Its first group is the version.'),
    page: optional(text, 'The address of a page that lists the versions, in place of "git".'),
    match: optional(text, 'A regular expression for the versions on the page. Its first group is the version.'),
    ignore: list(text, 'Regular expressions for versions to pass over.'),
  }),
  (update, diagnostics) => {
    const { given, git, page, tag, match, ignore } = update;
    if (given.has('page') !== given.has('match'))
      diagnostics.error('MissingKey', '"page" and "match" need each other', update.at);
    for (const key of ['git', 'tag'] as const)
      if (page && given.has(key))
        diagnostics.error('ConflictingKeys', `"${key}" does not go with "page"`, given.get(key));
    if (git && !isGitAddress(git.value))
      diagnostics.error('BadAddress', `${quoted(git.value)} is not a git address`, git);
    if (page && !isHttpAddress(page.value))
      diagnostics.error('BadAddress', `${quoted(page.value)} is not an HTTP or HTTPS address`, page);
    return { ...update, patterns: [tag ?? [], match ?? [], ignore].flat() };
  },
);

/** The library is loaded on first use, because no build needs these patterns. */
const loadRe2 = (): typeof import('re2js') => require('re2js') as typeof import('re2js');

/** Compiles a regular expression with RE2, which matches in linear time on any input. */
export function compilePattern(pattern: LocatedString): RE2JS {
  try {
    return loadRe2().RE2JS.compile(pattern.value);
  } catch (error) {
    return refuse(
      'BadValue',
      `${quoted(pattern.value)} is not a regular expression: ${(error as Error).message}`,
      pattern,
    );
  }
}
