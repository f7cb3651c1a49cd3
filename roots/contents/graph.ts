// The steps that complete an SBOM with facts which only the files of packages and images have.
import { runProgram } from '../../compiler/helper';
import { inBatches } from '../../compiler/layers';
import type { CompileOptions } from '../../compiler/options';
import { contextOf } from '../../compiler/package-context';
import { mountFetched } from '../../compiler/prefetch/fetch';
import { componentOf, mainSbom } from '../../compiler/sbom/package';
import type { CompiledStages } from '../../compiler/stages';
import { SBOM_FILE } from '../../lib/spdx/document';
import { file } from '../../llb/file';
import { type OpMeta, SCRATCH, type State } from '../../llb/state';
import { fullVersionOf, mainOf, type Package } from '../../recipes/expand/package';
import { packageArchitecture } from '../../recipes/format/platform';
import type { Input } from '../../recipes/plan/input';
import type { Plan } from '../../recipes/plan/plan';
import type { RepositoryFile } from '../../recipes/plan/published';
import { mountPackageFile } from '../download';
import { rpmListingOf } from '../image/listing';
import { isAddress } from '../locations';
import type { ContentsSpecs, PackageSource } from './specs';

/** The parts that an image is made of. */
export interface ImageParts {
  /** The package whose files the image has, even if no root installs it. */
  readonly own?: Package;
  readonly inputs: readonly Input[];
}

/** The names of the packages that have /etc/os-release in the known distributions. */
const RELEASE_PACKAGE = /^base-files$|-(release|baselayout)$/;

const fallbackVendorOf = ({ pkgfile, distribution }: Plan): string =>
  pkgfile?.melange?.namespace?.value ?? (distribution.format ? distribution.name : 'local');

function sourceOf({ format, entry: { name, version }, location }: RepositoryFile): PackageSource {
  // A Debian repository has its files under pool/ or beside its index, and the others have a folder for each architecture.
  const repository = location.replace(format === 'deb' ? /\/pool\/.*$|\/[^/]*$/ : /(\/[^/]*){2}$/, '');
  return { format, name, version, repository: isAddress(location) ? repository : undefined };
}

const asResult = (folder: State, { sourceDateEpoch: time }: CompileOptions, meta: OpMeta): State =>
  file(SCRATCH, [{ copy: folder, from: `/${SBOM_FILE}`, to: `/${SBOM_FILE}`, time }], meta);

/**
 * Adds package URLs to the document of NAME/sbom. The repositories' packages get one, and so do melange packages whose
 * Pkgfile names no namespace. `files` has the former by their SPDX identifiers, and `ids` has the SPDX identifier of
 * each package of the tree.
 */
export function withPackageUrls(
  document: State,
  { files, ids }: { readonly files: ReadonlyMap<string, RepositoryFile>; readonly ids: ReadonlyMap<Package, string> },
  plan: Plan,
  options: CompileOptions,
  meta: OpMeta,
): State {
  const releases = [...files.values()].filter(({ entry }) => RELEASE_PACKAGE.test(entry.name));
  const unnamed = [...ids].filter(([pkg]) => pkg.embeddedSbom && !plan.pkgfile?.melange?.namespace);
  const ofTree = unnamed.map(([pkg, id]) => ({
    id,
    format: 'apk' as const,
    name: pkg.name,
    version: fullVersionOf(pkg),
    architecture: packageArchitecture(pkg.platforms.target),
  }));
  if (files.size + ofTree.length === 0) return document;
  const batches = files.size > 0 ? inBatches([...files]) : [[]];
  const whole = batches.reduce(
    (earlier: State, batch, index) =>
      runProgram<ContentsSpecs['purls']>(options, {
        command: ['contents', 'purls'],
        describe: (mount) => ({
          document: `${mount.read(earlier)}/${SBOM_FILE}`,
          packages: [
            ...batch.map(([id, one]) => ({ ...sourceOf(one), id, path: mountPackageFile(one, options, mount) })),
            ...(index === 0 ? ofTree : []),
          ],
          releases: releases.map((one) => ({ ...sourceOf(one), path: mountPackageFile(one, options, mount) })),
          fallbackVendor: fallbackVendorOf(plan),
        }),
        meta,
        specMeta: meta,
      }).out,
    document,
  );
  return asResult(whole, options, meta);
}

/**
 * The SBOM of an image. It lists what the image has, and nothing that only the build has used. Rust crates are the one
 * part that comes from the recipes and not from the image's files.
 */
export function sbomOfImage(
  image: State,
  { own, inputs }: ImageParts,
  plan: Plan,
  { options, stages }: CompiledStages,
): State {
  const roots = inputs.flatMap(({ root }) => root ?? []);
  const installed = roots.flatMap((root) => options.packagesOf(root));
  const laidOver = [own ?? [], ...inputs.map(({ pkg }) => pkg ?? [])].flat();
  const fromTree = new Set([
    ...laidOver,
    ...roots.flatMap(({ candidates }) => candidates),
    ...installed.flatMap((item) => ('pkg' in item ? item.pkg : [])),
  ]);
  const crates = [...new Set([...fromTree].map(mainOf))].flatMap((main) =>
    (stages.get(main)?.prefetched ?? []).filter(({ tool }) => tool === 'cargo'),
  );
  const ofRpms = roots.find(({ kind }) => kind === 'rpm');
  const meta = { name: `[${plan.name} sbom] the content of the image` };
  const { out } = runProgram<ContentsSpecs['image']>(options, {
    command: ['contents', 'image'],
    describe: (mount) => ({
      name: plan.name,
      root: mount.read(image, false),
      time: options.sourceDateEpoch,
      rpmListing: ofRpms && mount.read(rpmListingOf(image, ofRpms, contextOf(ofRpms.owner, options))),
      sources: installed.flatMap((item) => ('pkg' in item ? [] : sourceOf(item))),
      fromTree: Array.from(fromTree, (pkg) => ({
        name: pkg.name,
        component: componentOf(pkg, mainSbom(pkg)),
        isLaidOver: laidOver.includes(pkg),
      })),
      crates: crates.map((part) => ({
        ...mountFetched(part, mount),
        packages: [...fromTree].flatMap((pkg) => (mainOf(pkg) === mainOf(part.pkg) ? pkg.name : [])),
      })),
      fallbackVendor: fallbackVendorOf(plan),
    }),
    meta,
    specMeta: meta,
  });
  return asResult(out, options, meta);
}
