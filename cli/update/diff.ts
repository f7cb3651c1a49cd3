import { toBytes, toText } from '../../recipes/template/bytes';
import { unquote } from '../../recipes/template/literals';

export interface Change {
  /** As the diff has it: with git's prefix, and from the top of the repository. */
  readonly path: string;
  readonly variable: string;
}

/** The keys on the added lines of a unified diff. */
export function changedVariables(diff: string): Change[] {
  let path = '';
  return diff
    .replace(/\x1b\[[\d;]*m/g, '')
    .split(/\r?\n/)
    .flatMap((line) => {
      const header = /^\+\+\+ ([^\t]+)/.exec(line)?.[1];
      if (header) path = header.startsWith('"') ? toText(unquote(toBytes(header))) : header;
      const variable = /^\+\s*["']?([^\s"':#]+)["']?\s*:(\s|$)/.exec(line)?.[1];
      return variable && !header ? [{ path, variable }] : [];
    });
}
