/**
 * Sorts nodes into groups that all reach each other (Tarjan's method). It walks only the nodes that are asked about,
 * and the nodes that those reach.
 */
export class Components<Node> {
  private readonly leaders = new Map<Node, Node>();

  constructor(private readonly successorsOf: (node: Node) => readonly Node[]) {}

  areTogether(a: Node, b: Node): boolean {
    for (const node of [a, b]) if (!this.leaders.has(node)) this.walk(node);
    return this.leaders.get(a) === this.leaders.get(b);
  }

  /** The walk keeps its own stack, because a chain can be deeper than the call stack. */
  private walk(start: Node): void {
    const unsorted: Node[] = [];
    const positions = new Map<Node, number>();
    const path: { node: Node; lowest: number; rest: Node[] }[] = [];
    const enter = (node: Node): void => {
      positions.set(node, unsorted.length);
      path.push({ node, lowest: unsorted.length, rest: [...this.successorsOf(node)] });
      unsorted.push(node);
    };
    enter(start);
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const next = top.rest.pop();
      if (next === undefined) {
        path.pop();
        const parent = path.at(-1);
        if (top.lowest === positions.get(top.node))
          for (const node of unsorted.splice(top.lowest)) this.leaders.set(node, top.node);
        else if (parent) parent.lowest = Math.min(parent.lowest, top.lowest);
      } else if (!this.leaders.has(next)) {
        const position = positions.get(next);
        if (position === undefined) enter(next);
        else top.lowest = Math.min(top.lowest, position);
      }
    }
  }
}
