import type { OpMeta } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { Place } from '../lib/diagnostics/place';

const LONGEST_SUMMARY = 72;

/** Names the ops of one package, and ties them to its lines. */
export class Progress {
  private readonly prefix: string;

  constructor(pkg: Pick<Package, 'name' | 'platforms'>, showPlatform: boolean) {
    this.prefix = showPlatform ? `${pkg.platforms.target.id} ${pkg.name}` : pkg.name;
  }

  /**
   * Describes an op that does the user's work. The name repeats the line, because BuildKit loses the excerpt when a
   * source policy rewrites the graph.
   */
  work(phase: string, detail: string, at: Place, callers: readonly Place[] = []): OpMeta {
    const span = at.span();
    const name = `[${this.prefix} ${phase}] ${summary(detail)} (${span.file.path}:${span.line})`;
    return { name, excerpts: [span, ...callers.map((caller) => caller.span())] };
  }

  /**
   * Copies and merges are grouped into one line of progress. Instructions are not, because a group hides its members'
   * names.
   */
  plumbing(phase: string, detail: string, at: Place): OpMeta {
    return { ...this.work(phase, detail, at), group: `[${this.prefix}] files` };
  }
}

function summary(text: string): string {
  const [first = '', second] = text.trim().split('\n', 2);
  const shown = [...first.slice(0, 2 * LONGEST_SUMMARY).replace(/\p{Cc}/gu, ' ')].slice(0, LONGEST_SUMMARY).join('');
  return second === undefined && shown.length === first.length ? shown : `${shown} …`;
}
