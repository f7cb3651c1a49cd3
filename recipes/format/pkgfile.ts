import { map, oneOf, record, required, text, type ValueOf } from './shape';

export const pkgfileShape = record('the Pkgfile', {
  format: required(oneOf('v1alpha2'), 'The version of the recipe format.'),
  vars: map(text, 'Variables for all templates in the tree.'),
  labels: map(text, 'Labels of every image that is built.'),
});

export type Pkgfile = ValueOf<typeof pkgfileShape>;
