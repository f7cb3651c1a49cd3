import type { OpMeta } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { Place } from '../lib/diagnostics/place';

const LONGEST_SUMMARY = 72;
const MOST_OPENING_LINES = 50;
/** An empty line, a comment, or a line that only gives a variable a plain value, perhaps after a test. */
const OPENING_LINE = /^(#.*|(\[ [^\]]* \] (\|\||&&) )?\w+=("[^"`(]*"|[\w./-]*))?$/;

/** Creates the progress names for the ops of one package, and links each op to its line in the recipe. */
export class Progress {
  private readonly prefix: string;

  constructor(pkg: Pick<Package, 'name' | 'distribution' | 'platforms'>, showPlatform: boolean) {
    const { name, distribution, platforms } = pkg;
    this.prefix = [showPlatform && platforms.target.id, distribution.format && distribution.name, name]
      .filter(Boolean)
      .join(' ');
  }

  /**
   * Describes an op that does the user's work. The name includes the file and the line number, because BuildKit loses
   * the source excerpt when a source policy rewrites the graph.
   */
  work(phase: string, detail: string, at: Place, callers: readonly Place[] = []): OpMeta {
    const span = at.span();
    const name = `[${this.prefix} ${phase}] ${summary(detail)} (${span.file.path}:${span.line})`;
    return { name, excerpts: [span, ...callers.map((caller) => caller.span())] };
  }

  /**
   * Describes a supporting op, such as a copy or a merge. A package's supporting ops are grouped into one line of
   * progress. Instructions are not grouped, because a group hides its members' names.
   */
  plumbing(phase: string, detail: string, at: Place): OpMeta {
    return { ...this.work(phase, detail, at), group: `[${this.prefix}] files` };
  }
}

/**
 * Shortens a text to one line for the progress output. It skips a script's leading comments and plain assignments,
 * which say nothing about its work.
 */
function summary(text: string): string {
  const lines = text.trim().split('\n', MOST_OPENING_LINES);
  const start = Math.max(
    0,
    lines.findIndex((line) => !OPENING_LINE.test(line.trim())),
  );
  const [first = '', second] = lines.slice(start).map((line) => line.trimStart());
  const shown = [...first.slice(0, 2 * LONGEST_SUMMARY).replace(/\p{Cc}/gu, ' ')].slice(0, LONGEST_SUMMARY).join('');
  return second === undefined && shown.length === first.length ? shown : `${shown} …`;
}
