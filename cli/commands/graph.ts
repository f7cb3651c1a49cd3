import type { Package } from '../../recipes/expand/package';
import { formatNamed } from '../../recipes/format/format-names';
import { packagesShown } from '../distributions';
import { openWorkspace, type TreeFlags } from '../workspace';

const FILLS = { stage: undefined, image: 'lemonchiffon', alpine: 'aquamarine' } as const;
const RUNTIME_COLOUR = 'forestgreen';

interface Node {
  readonly id: string;
  readonly label: string;
  readonly fill?: string;
}

interface Graph {
  readonly nodes: readonly Node[];
  readonly edges: readonly { readonly from: Node; readonly to: Node; readonly runtime: boolean }[];
}

export async function graph(flags: TreeFlags & { readonly format: string }): Promise<void> {
  const built = toGraph(packagesShown(await openWorkspace(flags), flags.target).packages);
  if (flags.format === 'mermaid') process.stdout.write(toMermaid(built));
  else if (flags.format === 'dot') process.stdout.write(toDot(built));
  else
    process.stdout.write(
      (await (await import('@viz-js/viz')).instance()).renderString(toDot(built), { format: 'svg' }),
    );
}

function toGraph(packages: ReadonlyMap<string, Package>): Graph {
  const isHidden = (name: string): boolean => packages.get(name)?.variables.get('GRAPH_IGNORE') === 'true';
  const nodes = new Map<string, Node>();
  const node = (kind: keyof typeof FILLS, label: string): Node => {
    const key = `${kind} ${label}`;
    return nodes.get(key) ?? (nodes.set(key, { id: `n${nodes.size + 1}`, label, fill: FILLS[kind] }).get(key) as Node);
  };
  const edges = [...packages.values()]
    .filter(({ name }) => !isHidden(name))
    .flatMap(({ name, recipe, rootKind, install, cross, dependencies, parent }) => {
      const to = node('stage', name);
      const alpine = [
        ...(recipe.variant === 'alpine' && !parent ? ['alpine'] : []),
        ...install.map(({ value }) => `${rootKind?.toUpperCase() ?? 'Alpine'}: ${value}`),
        ...(parent ? [] : (cross?.sysroot ?? [])).map(({ value }) => `Sysroot: ${value}`),
      ];
      return [
        ...(parent ? [{ from: node('stage', parent.name), to, runtime: false }] : []),
        ...dependencies
          .filter((dependency) => dependency.kind !== 'stage' || !isHidden(dependency.name.value))
          .map(({ kind, name: { value }, runtime }) => ({
            from:
              kind === 'stage'
                ? node(kind, value)
                : formatNamed(kind)
                  ? node('alpine', `${kind.toUpperCase()}: ${value}`)
                  : node('image', value.replace(/@.*/s, '')),
            to,
            runtime,
          })),
        ...alpine.map((label) => ({ from: node('alpine', label), to, runtime: false })),
      ];
    });
  return { nodes: [...nodes.values()], edges };
}

function toDot({ nodes, edges }: Graph): string {
  const escape = (label: string): string =>
    label
      .replace(/[\\"]/g, '\\$&')
      .replaceAll('&', '&amp;')
      .replace(/\p{Cc}/gu, ' ');
  const lines = [
    ...nodes.map(
      ({ id, label, fill }) =>
        `${id}[label="${escape(label)}"${fill ? `,shape="box",style="filled",fillcolor="${fill}"` : ''}];`,
    ),
    ...edges.map(
      ({ from, to, runtime }) => `${from.id}->${to.id}${runtime ? `[color="${RUNTIME_COLOUR}",style="bold"]` : ''};`,
    ),
  ];
  return `digraph {\n${lines.map((line) => `  ${line}\n`).join('')}}\n`;
}

function toMermaid({ nodes, edges }: Graph): string {
  const escape = (label: string): string =>
    label.replace(/[^\p{L}\p{N} ./:_-]/gu, (character) => `#${character.codePointAt(0)};`);
  const runtimeEdges = edges.flatMap(({ runtime }, index) => (runtime ? [index] : []));
  const lines = [
    ...nodes.flatMap(({ id, label, fill }) =>
      fill ? [`${id}["${escape(label)}"]`, `style ${id} fill:${fill},color:black`] : [`${id}(["${escape(label)}"])`],
    ),
    ...edges.map(({ from, to, runtime }) => `${from.id} ${runtime ? '==>' : '-->'} ${to.id}`),
    ...(runtimeEdges.length > 0 ? [`linkStyle ${runtimeEdges.join(',')} stroke:${RUNTIME_COLOUR}`] : []),
  ];
  return `flowchart TD\n${lines.map((line) => `  ${line}\n`).join('')}`;
}
