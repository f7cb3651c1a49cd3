import { recipe } from './build';

export const MANY_INSTRUCTIONS = {
  'long/pkg.yaml': recipe('long', [
    ...Array.from({ length: 200 }, (_, index) => `echo ${index} >> log`),
    'wc -l < log > /out/count',
  ]),
};

const names = Array.from({ length: 150 }, (_, index) => `d${index}`);

export const MANY_DEPENDENCIES = {
  ...Object.fromEntries(
    names.map((name) => [
      `${name}/pkg.yaml`,
      { name, variant: 'scratch', finalize: [{ from: '/pkg', to: `/parts/${name}` }] },
    ]),
  ),
  'wide/pkg.yaml': recipe('wide', ['true'], {
    dependencies: names.map((stage) => ({ stage })),
    finalize: [{ from: '/' }],
  }),
};
