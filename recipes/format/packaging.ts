import { oneOf } from './shape';

const SPLIT_PRESETS = ['dev', 'static', 'lib', 'bin', 'manpages', 'infodir', 'alldocs', 'locales', 'debug'] as const;
export type SplitPreset = (typeof SPLIT_PRESETS)[number];

export type Claim = { readonly preset: SplitPreset } | { readonly pattern: string };

const LINT_RULES = [
  'dev',
  'varempty',
  'tempdir',
  'setuidgid',
  'worldwrite',
  'infodir',
  'usrmerge',
  'libtool/la-files',
  'binaryarch',
  'dangling',
  'runpath',
  'empty',
  'conflict',
  'undeclared',
  'unresolved',
] as const;
export type LintRule = (typeof LINT_RULES)[number];

export const splitPresetShape = oneOf(...SPLIT_PRESETS);
export const lintRuleShape = oneOf(...LINT_RULES);
