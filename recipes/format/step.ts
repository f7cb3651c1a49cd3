import { quoted } from '../diagnostics';
import type { Text } from '../place';
import { sbomShape } from './sbom';
import { defaulted, list, mapOf, oneOf, optional, record, refined, text, type ValueOf } from './shape';
import { sourceShape } from './source';

export const PHASES = ['prepare', 'build', 'install', 'test'] as const;
export type Phase = (typeof PHASES)[number];

export const environmentShape = refined(mapOf(text), (variables, report) => {
  for (const [name, { at }] of variables) {
    if (!/^[^=\0]+$/.test(name)) report.error(`${quoted(name)} cannot name an environment variable`, at);
  }
  return variables;
});

export const stepShape = record('a step', {
  sources: list(sourceShape, 'Files to download into the working directory.'),
  env: defaulted<ReadonlyMap<string, Text>>(
    environmentShape,
    new Map(),
    'Environment variables for this step and those after it.',
  ),
  cachePaths: list(text, 'Directories that are kept between builds and are no part of the result.'),
  network: optional(oneOf('none', 'default', 'host'), 'The network that the instructions get. Default: none'),
  prepare: list(text, 'Shell instructions that run first.'),
  build: list(text, 'Shell instructions that run second.'),
  install: list(text, 'Shell instructions that run third.'),
  test: list(text, 'Shell instructions that run last. What they write is discarded.'),
  sbom: optional(sbomShape, 'An SPDX document that describes the package and its sources.'),
});

export type Step = ValueOf<typeof stepShape>;
