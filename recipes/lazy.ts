/* eslint-disable @typescript-eslint/no-require-imports */
// Libraries that most builds never use. `require` loads them on first use, and unlike `import()` it does not wait.

export const loadRe2 = (): typeof import('re2js') => require('re2js') as typeof import('re2js');

type ParseLicense = typeof import('spdx-expression-parse');
export const loadLicenseParser = (): ParseLicense => require('spdx-expression-parse') as ParseLicense;

export const loadFullYaml = (): typeof import('./yaml/full') => require('./yaml/full') as typeof import('./yaml/full');

export const loadSemver = (): typeof import('semver') => require('semver') as typeof import('semver');

type HandlebarsParser = Pick<typeof import('handlebars'), 'parse'>;
export const loadHandlebars = (): HandlebarsParser =>
  require('handlebars/dist/cjs/handlebars/compiler/base') as HandlebarsParser;
