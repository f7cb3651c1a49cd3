import { list, oneOf, optional, record, text } from './shape';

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
  'sysroot',
  'empty',
  'conflict',
  'uninstallable',
  'undeclared',
  'unresolved',
  'portability',
] as const;
export type LintRule = (typeof LINT_RULES)[number];

export const scanField = optional(
  record('scan', {
    ignoreNeeds: list(text, 'Patterns for needs that the package does not depend on, such as so:liblog.so'),
    ignoreProvides: list(text, 'Patterns for names that the package does not provide, such as cmd:helper-*'),
    prebuilt: list(text, 'Patterns for the paths of files that were not compiled here, and may be for another system'),
  }),
  'Corrects what the scan finds in this package. A subpackage has its own.',
);

export const splitPresetShape = oneOf(...SPLIT_PRESETS);
export const lintRuleShape = oneOf(...LINT_RULES);
