/**
 * Finds the strongly connected components of a graph with Tarjan's algorithm. It visits only the nodes that are
 * queried, and the nodes that are reachable from them.
 */
export class Components<Node> {
  private readonly groups = new Map<Node, readonly Node[]>();

  constructor(private readonly successorsOf: (node: Node) => readonly Node[]) {}

  areTogether(a: Node, b: Node): boolean {
    return this.groupOf(a) === this.groupOf(b);
  }

  groupOf(node: Node): readonly Node[] {
    if (!this.groups.has(node)) this.walk(node);
    return this.groups.get(node) as readonly Node[];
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
        if (top.lowest === positions.get(top.node)) {
          const group = unsorted.splice(top.lowest);
          for (const node of group) this.groups.set(node, group);
        } else if (parent) parent.lowest = Math.min(parent.lowest, top.lowest);
      } else if (!this.groups.has(next)) {
        const position = positions.get(next);
        if (position === undefined) enter(next);
        else top.lowest = Math.min(top.lowest, position);
      }
    }
  }
}
