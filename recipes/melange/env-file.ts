import { refuse } from '../../lib/diagnostics/diagnostics';
import { Place, type SourceFile } from '../../lib/diagnostics/place';

const SKIPPED = /(?:\s|#.*)*/y;
const ASSIGNMENT = /(?:export[ \t]+)?([\w.]+)[ \t]*[=:][ \t]*(?:'([^']*)'|"((?:[^"\\]|\\[^])*)"|(?!["'])(.*))/y;
const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r' };

/** Reads a dotenv file. `$NAME` outside single quotes is an earlier variable of the same file, or else empty. */
export function readEnvFile(file: SourceFile): Map<string, string> {
  const variables = new Map<string, string>();
  const expand = (text: string): string =>
    text.replace(/\\\$|\$\{([A-Z\d_]+)\}|\$([A-Z\d_]+)/g, (all, braced?: string, bare?: string) =>
      all === '\\$' ? '$' : (variables.get(braced ?? bare ?? '') ?? ''),
    );
  for (let offset = 0; ; offset = ASSIGNMENT.lastIndex) {
    SKIPPED.lastIndex = offset;
    const start = offset + (SKIPPED.exec(file.text)?.[0].length ?? 0);
    if (start === file.text.length) return variables;
    ASSIGNMENT.lastIndex = start;
    const [, name = '', single, double, bare = ''] =
      ASSIGNMENT.exec(file.text) ??
      refuse('BadValue', 'expected NAME=VALUE, with any quotes closed', Place.inFile(file, start));
    const unescaped = double?.replace(/\\([^$])/g, (_, letter: string) => ESCAPES[letter] ?? letter);
    variables.set(name, single ?? expand(unescaped ?? bare.replace(/(^|\s)#.*/, '').trim()));
  }
}
