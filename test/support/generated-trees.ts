// Seeded trees with both kinds of recipe, and single edits to them.
import { checksums } from './files';

export function randomNumbers(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

const SIZE = 7;

const mapValues = (record, change) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));

/** A package depends only on those before it, except that a melange file's test may ask for any. */
export function generatedModel(random, hasOwnRecipes) {
  const some = (count) => Array.from({ length: count }, (_, index) => index).filter(() => random(4) === 0);
  return Array.from({ length: SIZE }, (_, index) => ({
    isMelange: !hasOwnRecipes || random(2) === 0,
    version: '1.0',
    script: 'make',
    description: 'one',
    check: random(2) === 0 ? 'true' : undefined,
    source: 'one',
    file: 'one',
    hasPart: random(3) === 0,
    usesPipeline: random(4) === 0,
    pipeline: 'true',
    build: some(index),
    runtime: some(index),
    testedWith: some(SIZE).filter((other) => other !== index),
  }));
}

const toggled = (list, item) => (list.includes(item) ? list.filter((other) => other !== item) : [...list, item]);

export const EDITS = {
  script: () => ({ script: 'make all' }),
  version: () => ({ version: '1.1' }),
  description: () => ({ description: 'two' }),
  check: ({ check }) => ({ check: check ? 'echo two' : 'true' }),
  source: () => ({ source: 'two' }),
  file: () => ({ file: 'two' }),
  pipeline: () => ({ usesPipeline: true, pipeline: 'echo two' }),
  build: ({ build }, other) => ({ build: toggled(build, other) }),
  runtime: ({ runtime }, other) => ({ runtime: toggled(runtime, other) }),
};

/**
 * Gives a model two or three distributions, and its own recipes the keys that depend on them. Only the last package
 * leaves distributions out, because no build depends on it.
 */
export function withDistributions(model, random) {
  const formats = { first: 'deb', second: ['apk', 'deb'][random(2)], ...(random(2) === 0 && { third: 'apk' }) };
  const names = Object.keys(formats);
  const anyOf = (list) => list[random(list.length)];
  const distributions = Object.fromEntries(
    names.map((name) => [name, { format: formats[name], suite: name, suffix: 1 + names.indexOf(name), flag: 'one' }]),
  );
  const packages = model.map((pkg, index) => ({
    ...pkg,
    isMelange: pkg.isMelange && ![2, SIZE - 1].includes(index),
    install:
      index === 2 || (index > 0 && random(2) === 0)
        ? { [anyOf(['all', 'apk', 'deb', ...names])]: [random(index)] }
        : undefined,
    condition: random(2) === 0 ? anyOf(names) : undefined,
    only: index === SIZE - 1 ? [anyOf(names)] : undefined,
  }));
  return { packages, distributions };
}

const inDistribution = (edit) => (tree, name) => ({
  ...tree,
  distributions: { ...tree.distributions, [name]: { ...tree.distributions[name], ...edit } },
});
const inRecipe = (index, edit) => (tree, name) => ({
  ...tree,
  packages: tree.packages.with(index, { ...tree.packages[index], ...edit(tree.packages[index], name) }),
});

/** Each edit is made for the distribution with the given name. */
export const DISTRIBUTION_EDITS = {
  suffix: inDistribution({ suffix: 9 }),
  suite: inDistribution({ suite: 'other' }),
  variable: inDistribution({ flag: 'two' }),
  added: (tree, name) => inDistribution({ ...tree.distributions[name], suite: 'added', suffix: 8 })(tree, 'added'),
  install: inRecipe(2, ({ install }, name) => ({ install: { ...install, [name]: toggled(install[name] ?? [], 1) } })),
  condition: inRecipe(2, ({ condition }, name) => ({ condition: condition === name ? undefined : name })),
  only: inRecipe(SIZE - 1, ({ only }, name) => ({ only: toggled(only, name) })),
};

/** Every second melange file is asked for by a name that it provides. */
const requestFor = (model, index) => (model[index].isMelange && index % 2 === 1 ? `virtual${index}` : `p${index}`);

function melangeFiles(model, pkg, index) {
  const requests = (indexes) => indexes.map((other) => requestFor(model, other));
  const name = `p${index}`;
  const fetch = {
    uri: `https://example.org/${name}-${pkg.source}.tar.gz`,
    'expected-sha256': checksums(name + pkg.source).sha256,
  };
  return {
    [`${name}/fix.patch`]: pkg.file,
    [`pipelines/for-${name}.yaml`]: `pipeline:\n  - runs: ${JSON.stringify(pkg.pipeline)}\n`,
    [`${name}.yaml`]: {
      package: {
        name,
        version: pkg.version,
        epoch: 0,
        description: pkg.description,
        copyright: [{ license: 'MIT' }],
        dependencies: { runtime: requests(pkg.runtime), provides: [`virtual${index}=1`] },
      },
      environment: { contents: { packages: requests(pkg.build) } },
      pipeline: [
        { uses: 'fetch', with: fetch },
        { runs: pkg.script },
        ...(pkg.usesPipeline ? [{ uses: `for-${name}` }] : []),
      ],
      subpackages: pkg.hasPart ? [{ name: `${name}-dev`, dependencies: { runtime: [name] } }] : [],
      ...(pkg.check && {
        test: { environment: { contents: { packages: requests(pkg.testedWith) } }, pipeline: [{ runs: pkg.check }] },
      }),
    },
  };
}

function ownFiles(model, pkg, index) {
  const name = `p${index}`;
  const on = (other) => (model[other].isMelange ? { apk: requestFor(model, other) } : { stage: `p${other}` });
  const source = { url: `https://example.org/${name}-${pkg.source}`, ...checksums(name + pkg.source) };
  return {
    [`${name}/fix.patch`]: pkg.file,
    [`${name}/pkg.yaml`]: {
      name,
      version: pkg.version,
      description: pkg.description,
      license: 'MIT',
      ...(pkg.install
        ? { install: mapValues(pkg.install, (list) => list.map((other) => `p${other}`)) }
        : { variant: 'scratch' }),
      ...(pkg.only?.length > 0 && { distributions: pkg.only }),
      dependencies: [...pkg.build.map(on), ...pkg.runtime.map((other) => ({ ...on(other), runtime: true }))],
      steps: [
        { sources: [source], build: [pkg.script], ...(pkg.check && { test: [pkg.check] }) },
        ...(pkg.install ? [{ build: ['echo {{ .FLAG }}'] }] : []),
        ...(pkg.condition ? [{ if: `DISTRIBUTION == "${pkg.condition}"`, build: ['make more'] }] : []),
      ],
      finalize: [{ from: '/pkg' }],
    },
  };
}

const writtenDistribution = ({ format, suite, suffix, flag }) => ({
  ...(format === 'deb' ? { deb: { suite }, releaseSuffix: `~deb${suffix}` } : { apk: {} }),
  vars: { FLAG: flag },
});

export const filesOf = (model, distributions) =>
  Object.assign(
    {
      Pkgfile: {
        format: 'v1alpha2',
        melange: { sourceDir: '$PKG_NAME' },
        ...(distributions && { distributions: mapValues(distributions, writtenDistribution) }),
      },
    },
    ...model.map((pkg, index) => (pkg.isMelange ? melangeFiles : ownFiles)(model, pkg, index)),
  );
