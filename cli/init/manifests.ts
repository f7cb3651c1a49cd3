// Reads a project's manifests for `init`. A manifest that is missing or damaged counts as empty, and the build reports it.
import { parse } from 'smol-toml';
import { type Table, tableOf } from '../../lib/io/tables';
import type { Contents } from './contents';

/** Parses a JSON or TOML file of the project, and follows `keys` into it. */
export function manifestOf({ texts }: Pick<Contents, 'texts'>, path: string, ...keys: string[]): Table {
  try {
    const text = (texts.get(path) ?? '').replace(/^\ufeff/, '');
    return keys.reduce(
      (table, key) => tableOf(table[key]),
      tableOf(path.endsWith('.json') ? JSON.parse(text) : parse(text)),
    );
  } catch {
    return {};
  }
}

/** Matches the paths of files that are no part of the project's product. */
export const NOT_PRODUCT =
  /(^|\/)([._][^/]*|tests?|testdata|testing|e2e|fixtures?|examples?|samples?|docs?|bench(es|marks?)?|fuzz(ing|ers?)?|vendor|third[_-]?party|contrib|subprojects|hack|scripts?|tools|xtask)\//i;
