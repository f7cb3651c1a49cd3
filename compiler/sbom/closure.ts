import { normalizeReference } from '../../recipes/format/image-reference';
import { formatNamed } from '../../recipes/format/format-names';
import type { Package } from '../../recipes/expand/package';
import type { Plan } from '../../recipes/plan/plan';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { RootPackage } from '../../recipes/plan/input';
import type { RepositoryFile } from '../../recipes/plan/published';
import { imageOfRoot, type Input, type RootRequest } from '../../recipes/plan/input';
import { type Component, SpdxDocument } from '../../lib/spdx/document';
import { packageUrl } from '../../lib/spdx/purl';
import { addPackage, mainSbom } from './package';

function imageComponent(written: string): Component {
  const [, repository = '', tag, digest] =
    /^([^@]+?)(?::([^:/@]+))?(?:@(.+))?$/.exec(normalizeReference(written) ?? written) ?? [];
  const purl = packageUrl('oci', repository.split('/').at(-1) ?? '', digest, { repository_url: repository, tag });
  return { name: repository, version: digest ?? tag, purpose: 'CONTAINER', purl };
}

/** Describes a package of a repository. A build step adds its package URL, which needs facts that only its file has. */
function rootComponent({ entry, location, sha256 }: RepositoryFile): Component {
  const { name, version, license } = entry;
  return {
    name,
    version,
    licenses: license ? [license] : [],
    downloadLocation: location,
    checksums: sha256 ? { SHA256: sha256 } : undefined,
  };
}

/** The images and root packages that the build has chosen, where the recipes name no exact ones. */
export interface ChosenInputs {
  readonly alpineImage: string;
  readonly imageOf: (written: LocatedString) => string;
  readonly packagesOf: (request: RootRequest) => readonly RootPackage[];
}

/**
 * A root that is based on an image. Only the image's package manager knows which packages it has, so a build step must
 * add them to the document.
 */
export interface RootInDocument {
  readonly request: RootRequest;
  /** The SPDX identifier of the package that the root belongs to. */
  readonly owner: string;
  readonly isRuntime: boolean;
}

/** The SBOM of the targets and of all their inputs: sources, stages, images and APKs. */
export function closureSbom(
  plan: Plan,
  { alpineImage, imageOf, packagesOf }: ChosenInputs,
  created?: number,
): {
  text: string;
  ids: ReadonlyMap<Package, string>;
  imageRoots: RootInDocument[];
  files: ReadonlyMap<string, RepositoryFile>;
} {
  const { targets, stages, runtimeInputs, runtimeRoots } = plan;
  const document = new SpdxDocument();
  const inputsOf = new Map(stages.map(({ pkg, inputs }) => [pkg, inputs]));
  const ids = new Map<Package, string>();
  const idOf = (pkg: Package): string =>
    ids.get(pkg) ?? (ids.set(pkg, addPackage(document, pkg, mainSbom(pkg))).get(pkg) as string);
  const files = new Map<string, RepositoryFile>();
  const idOfFile = (file: RepositoryFile): string => {
    const id = document.add(rootComponent(file));
    files.set(id, file);
    return id;
  };
  const idsOfInput = ({ pkg, root: request, dependency: { kind, name } }: Input): string[] => {
    if (pkg) return [idOf(pkg)];
    if (formatNamed(kind)) {
      const image = request && imageOfRoot(request);
      return [
        ...(image ? [document.add(imageComponent(imageOf(image)))] : []),
        ...(request ? packagesOf(request) : []).map((item) => ('pkg' in item ? idOf(item.pkg) : idOfFile(item))),
      ];
    }
    return [
      document.add(
        kind === 'image' ? imageComponent(imageOf(name)) : { name: name.value, description: 'A build context' },
      ),
    ];
  };
  const described = targets.map(idOf);
  const packaged = new Set(plan.packaged);
  const imageRoots: RootInDocument[] = [];

  // `idOf` adds packages to the map during the loop, which then visits them too.
  for (const [pkg, id] of ids) {
    const inputs = inputsOf.get(pkg) ?? [];
    const ownRuntime = packaged.has(pkg) ? runtimeInputs.get(pkg) : undefined;
    const runtime = [...(ownRuntime ?? []), ...(runtimeRoots.get(pkg) ?? []).filter((input) => input.root)];
    for (const input of [...inputs, ...runtime]) {
      if (input.root && imageOfRoot(input.root))
        imageRoots.push({ request: input.root, owner: id, isRuntime: runtime.includes(input) });
      const isDeclared = input.dependency.runtime && !input.root && pkg.dependencies.includes(input.dependency);
      for (const other of idsOfInput(input).filter((one) => one !== id || !input.root)) {
        if (isDeclared || runtime.includes(input)) document.relate(id, 'DEPENDS_ON', other);
        else document.relate(other, 'BUILD_DEPENDENCY_OF', id);
      }
    }
    if (pkg.parent) document.relate(id, 'GENERATED_FROM', idOf(pkg.parent));
    if (pkg.parent || !inputsOf.has(pkg) || pkg.rootKind) continue;
    const tools = pkg.install.map(({ value }): Component => ({ name: value, description: 'An Alpine package' }));
    for (const tool of pkg.recipe.variant === 'alpine' ? [imageComponent(alpineImage), ...tools] : tools) {
      document.relate(document.add(tool), 'BUILD_DEPENDENCY_OF', id);
    }
  }
  return { text: document.toJson(plan.name, described, created), ids, imageRoots, files };
}
