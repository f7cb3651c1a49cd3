// Converts packages to bldr's Go structures. `dump` promises to print the same field names in the same order as bldr.
import { join } from 'node:path';
import type { Package } from '../recipes/expand/package';
import type { Dependency } from '../recipes/format/dependency';
import type { Step } from '../recipes/expand/steps';
import type { LocatedString } from '../lib/diagnostics/place';
import type { RenderedFile } from '../recipes/plan/prepare';
import { asBytes, type Bytes, NO_BYTES, toBytes } from '../lib/template/bytes';
import { fixed } from '../lib/template/call';
import { Dict, List, SizedInt, Struct, type Value } from '../lib/template/values';
import { RECIPE_FILE } from '../recipes/load/tree';

const BYTES = Array.from({ length: 256 }, (_, byte) => new SizedInt('uint8', BigInt(byte)));

function struct(type: string, fields: Record<string, Value>, getters: Record<string, Value> = {}): Struct {
  const methods = Object.entries(getters).map(([name, value]) => [name, fixed([], () => value)] as const);
  return new Struct(type, new Map(Object.entries(fields)), new Map(methods));
}

const string = (text: LocatedString | undefined): Bytes => toBytes(text?.value ?? '');

/** Converts the list under a recipe key. If the recipe omits the key, the list is nil, which JSON shows as null. */
function listAt<Key extends string, Item>(
  owner: (Record<Key, readonly Item[]> & { readonly given: ReadonlyMap<unknown, unknown> }) | undefined,
  key: Key,
  convert: (item: Item) => Value,
): List {
  return new List(owner?.[key].map(convert) ?? [], undefined, !owner?.given.has(key) && !owner?.[key].length);
}

function enumeration(type: string, names: readonly string[], name: string): SizedInt {
  return new SizedInt(`v1alpha2.${type}`, BigInt(names.indexOf(name)), asBytes(name));
}

function dependencyStruct(
  { kind, name, from, to, platform, runtime }: Dependency,
  first: Record<string, Value> = {},
): Struct {
  const fields = {
    Image: kind === 'image' ? string(name) : NO_BYTES,
    Stage: kind === 'stage' ? string(name) : NO_BYTES,
    From: string(from),
    To: string(to),
    Platform: string(platform),
    Runtime: runtime,
  };
  return struct(
    'v1alpha2.Dependency',
    { ...first, ...fields },
    { IsInternal: kind === 'stage', Src: fields.From || asBytes('/'), Dest: fields.To || asBytes('/') },
  );
}

function stepStruct(step: Step): Struct {
  const { sbom } = step;
  const env = new Map(Array.from(step.env, ([name, value]) => [toBytes(name), string(value)]));
  return struct('v1alpha2.Step', {
    Env: new Dict(env, 'string', 'v1alpha2.Environment', !step.given.has('env')),
    CachePaths: listAt(step, 'cachePaths', ({ path }: Step['cachePaths'][number]) => string(path)),
    TmpDir: NO_BYTES,
    Sources: listAt(step, 'sources', (source: Step['sources'][number]) =>
      struct('v1alpha2.Source', {
        URL: string(source.url),
        Destination: string(source.destination) || toBytes(source.path),
        SHA256: string(source.kind === 'file' ? source.sha256 : undefined),
        SHA512: string(source.kind === 'file' ? source.sha512 : undefined),
      }),
    ),
    Prepare: listAt(step, 'prepare', string),
    Build: listAt(step, 'build', string),
    Install: listAt(step, 'install', string),
    Test: listAt(step, 'test', string),
    SBOM: struct('v1alpha2.SBOMStep', {
      OutputPath: string(sbom?.outputPath),
      Name: string(sbom?.name),
      Version: string(sbom?.version),
      CPEs: listAt(sbom, 'cpes', string),
      PURL: string(sbom?.purl),
      Licenses: listAt(sbom, 'licenses', string),
    }),
    Network: enumeration('NetworkMode', ['none', 'default', 'host'], step.network ?? 'none'),
  });
}

function packageStruct(pkg: Package, files: readonly RenderedFile[], root: string): Struct {
  const { folder, variables, install, dependencies, steps } = pkg;
  const recipe = { ...pkg.recipe, install, dependencies, steps };
  const rendered = files.map(({ path, data }) =>
    struct('v1alpha2.TemplatedFile', {
      Path: toBytes(path),
      Content: new List(
        Array.from(data, (byte) => BYTES[byte]),
        'uint8',
        data.length === 0,
      ),
    }),
  );
  const TemplatedFiles = new List(rendered, undefined, files.length === 0);
  const fields = {
    TemplatedFiles,
    Context: variables.data,
    Name: toBytes(pkg.name),
    Shell: string(recipe.shell) || asBytes('/bin/sh'),
    BaseDir: toBytes(folder.path),
    FileName: toBytes(join(root, folder.path, RECIPE_FILE)),
    BuildPlatform: string(recipe.buildPlatform),
    Install: listAt(recipe, 'install', string),
    Dependencies: listAt(recipe, 'dependencies', (dependency: Dependency) => dependencyStruct(dependency)),
    Steps: listAt(recipe, 'steps', stepStruct),
    Finalize: listAt(recipe, 'finalize', ({ from, to }: { from?: LocatedString; to?: LocatedString }) =>
      struct('v1alpha2.Finalize', { From: string(from), To: string(to) }),
    ),
    Variant: enumeration('Variant', ['unset', 'alpine', 'scratch', 'apk', 'deb'], recipe.variant),
  };
  return struct('*v1alpha2.Pkg', fields, { GetTemplatedFiles: TemplatedFiles });
}

/** The packages in bldr's form. With `linked`, each stage dependency holds the node of its package. */
export function packageSet(
  packages: ReadonlyMap<Package, readonly RenderedFile[]>,
  root: string,
  linked: boolean,
): List {
  const fields = new Map(
    Array.from(packages, ([pkg, files]) => [
      pkg,
      new Map<string, Value>([
        ['Pkg', packageStruct(pkg, files, root)],
        ['Name', toBytes(pkg.name)],
      ]),
    ]),
  );
  const nodes = new Map(Array.from(fields, ([pkg, own]) => [pkg.name, new Struct('*solver.PackageNode', own)]));
  for (const [pkg, own] of fields) {
    const dependencies = pkg.dependencies.map((dependency) =>
      dependencyStruct(dependency, {
        Node: (linked && dependency.kind === 'stage' && nodes.get(dependency.name.value)) || null,
      }),
    );
    own.set('Dependencies', new List(dependencies, undefined, linked && dependencies.length === 0));
  }
  return new List([...nodes.values()], '*solver.PackageNode', nodes.size === 0);
}
