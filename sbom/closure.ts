import { normalizeReference } from '../recipes/format/image-reference';
import type { Package } from '../recipes/expand/package';
import type { Plan } from '../recipes/plan/plan';
import type { Input } from '../recipes/plan/resolve';
import { type Component, SpdxDocument } from './document';
import { addPackage, mainSbom } from './package';

function imageComponent(written: string): Component {
  const [, repository = '', tag, digest] =
    /^([^@]+?)(?::([^:/@]+))?(?:@(.+))?$/.exec(normalizeReference(written) ?? written) ?? [];
  const qualifiers = new URLSearchParams({ repository_url: repository, ...(tag && { tag }) });
  const purl = `pkg:oci/${repository.split('/').at(-1)}${digest ? `@${encodeURIComponent(digest)}` : ''}?${qualifiers.toString()}`;
  return { name: repository, version: digest ?? tag, purpose: 'CONTAINER', purl };
}

/** The target and all that went into it: sources, stages, images and Alpine packages. */
export function closureSbom({ root, stages, runtimeInputs }: Plan, alpineImage: string, created?: number): string {
  const document = new SpdxDocument();
  const inputsOf = new Map(stages.map(({ pkg, inputs }) => [pkg, inputs]));
  const ids = new Map<Package, string>();
  const idOf = (pkg: Package): string =>
    ids.get(pkg) ?? (ids.set(pkg, addPackage(document, pkg, mainSbom(pkg))).get(pkg) as string);
  const idOfInput = ({ pkg, dependency: { kind, name } }: Input): string =>
    pkg
      ? idOf(pkg)
      : document.add(
          kind === 'image' ? imageComponent(name.value) : { name: name.value, description: 'A build context' },
        );
  const rootId = idOf(root);

  // `idOf` adds packages to the map during the loop, which then visits them too.
  for (const [pkg, id] of ids) {
    const [inputs, runtime] = [inputsOf.get(pkg) ?? [], runtimeInputs.get(pkg) ?? []];
    for (const input of [...inputs, ...runtime]) {
      const isDeclared = input.dependency.runtime && pkg.dependencies.includes(input.dependency);
      if (isDeclared || runtime.includes(input)) document.relate(id, 'DEPENDS_ON', idOfInput(input));
      else document.relate(idOfInput(input), 'BUILD_DEPENDENCY_OF', id);
    }
    if (pkg.parent) document.relate(id, 'GENERATED_FROM', idOf(pkg.parent));
    if (pkg.parent || !inputsOf.has(pkg)) continue;
    const tools = pkg.install.map(({ value }): Component => ({ name: value, description: 'An Alpine package' }));
    for (const tool of pkg.recipe.variant === 'alpine' ? [imageComponent(alpineImage), ...tools] : tools) {
      document.relate(document.add(tool), 'BUILD_DEPENDENCY_OF', id);
    }
  }
  return document.toJson(root.name, rootId, created);
}
