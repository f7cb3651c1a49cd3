import { quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import {
  type CachePath,
  cachePathShape,
  type CachePreset,
  cachePresetShape,
  type Secret,
  secretShape,
  type Ssh,
  sshShape,
} from './mounts';
import { type Prefetch, prefetchShape } from './prefetch';
import { type Sbom, sbomShape } from './sbom';
import {
  defaulted,
  type Field,
  list,
  map,
  mapOf,
  oneOf,
  optional,
  record,
  refined,
  type Shape,
  text,
  type Written,
} from './shape';
import { type FolderSource, type Source, sourceShape } from './source';

export const PHASES = ['prepare', 'build', 'install', 'test'] as const;
export type Phase = (typeof PHASES)[number];

interface StepKeys extends Record<Phase, readonly LocatedString[]> {
  name: LocatedString | undefined;
  if: LocatedString | undefined;
  workdir: LocatedString | undefined;
  sources: readonly (Source | FolderSource)[];
  prefetch: readonly Prefetch[];
  env: ReadonlyMap<string, LocatedString>;
  cachePaths: readonly CachePath[];
  caches: readonly CachePreset[];
  secrets: readonly Secret[];
  ssh: readonly Ssh[];
  network: 'none' | 'default' | 'host' | undefined;
  sbom: Sbom | undefined;
  uses: LocatedString | undefined;
  with: ReadonlyMap<string, LocatedString>;
  steps: readonly WrittenStep[];
}

export type WrittenStep = Readonly<Written<StepKeys>>;

export function environment(description: string): Field<ReadonlyMap<string, LocatedString>> {
  const shape = refined(mapOf(text), (variables, diagnostics) => {
    for (const [name, { at }] of variables) {
      if (!/^[^=\0]+$/.test(name))
        diagnostics.error('BadValue', `${quoted(name)} cannot name an environment variable`, at);
    }
    return variables;
  });
  return { shape, description, fallback: new Map() };
}

const conditionShape: Shape<LocatedString> = {
  schema: text.schema,
  read(node, diagnostics, name) {
    if (node.tagged)
      return diagnostics.error(
        'BadCondition',
        'if: YAML takes a leading ! for a tag; put the condition in quotes',
        node.at,
      );
    return text.read(node, diagnostics, name);
  },
};

export function condition(description: string): Field<LocatedString | undefined> {
  return {
    shape: conditionShape,
    description: `A condition, such as ARCH == "x86_64". ${description}`,
    readsEmpty: true,
  };
}

export const stepShape: Shape<WrittenStep> = {
  schema: { $ref: '#/definitions/step' },
  read: (node, diagnostics, name) => checked.read(node, diagnostics, name),
};

const written = record<StepKeys>('a step', {
  name: optional(text, 'Shown in the progress output.'),
  if: condition('If it is false, the step adds nothing to the build.'),
  workdir: optional(text, 'The working directory of this step, which is created. Default: /tmp/build'),
  sources: list(sourceShape, 'What to put into the working directory.'),
  prefetch: defaulted(
    prefetchShape,
    [],
    'Downloads the dependencies in a lock file of Go, Rust, Node or Python, for later steps without a network.',
  ),
  env: environment("Environment variables for this step and those after it. A group's or pipeline's end with it."),
  cachePaths: list(cachePathShape, 'Directories that are kept between builds and are no part of the result.'),
  caches: list(cachePresetShape, 'Tools whose caches are kept between builds.'),
  secrets: list(secretShape, 'Secrets of the client that the instructions may read.'),
  ssh: list(sshShape, 'SSH agents of the client. SSH_AUTH_SOCK names the first.'),
  network: optional(oneOf('none', 'default', 'host'), 'The network that the instructions get. Default: none'),
  prepare: list(text, 'Shell instructions that run first.'),
  build: list(text, 'Shell instructions that run second.'),
  install: list(text, 'Shell instructions that run third.'),
  test: list(text, 'Shell instructions that run last. What they write is discarded.'),
  sbom: optional(sbomShape, 'An SPDX document that describes the package and its sources.'),
  uses: optional(text, 'A pipeline to run: a file under pipelines/, or a built-in one.'),
  with: map(text, "The pipeline's inputs."),
  steps: list(stepShape, 'Makes this step a group. Its settings cover these steps, and end with them.'),
});

const checked = refined(written, (step, diagnostics) => {
  const { given } = step;
  const [nesting, ...others] = (['uses', 'steps', ...PHASES, 'sbom'] as const).filter((key) => given.has(key));
  for (const key of nesting === 'uses' || nesting === 'steps' ? others : []) {
    diagnostics.error(
      'ConflictingKeys',
      `a step with "${nesting}" cannot have "${key}"; put that into a step of its own`,
      given.get(key),
    );
  }
  if (given.has('with') && !given.has('uses'))
    diagnostics.error('MissingKey', '"with" needs "uses"', given.get('with'));
  return step;
});

/** The definitions that the schema of `stepShape` refers to. */
export const STEP_DEFINITIONS = { step: written.schema };
