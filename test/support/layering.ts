import { recipe } from './build';

/** Dependencies that replace each other's files with other types, a test, and several finalize entries. */
export const LAYERING = {
  'low/pkg.yaml': recipe('low', [
    'cd /out; mkdir -p t/dir t/both; echo low | tee t/dir/x t/file t/both/low t/both/same; ln -s both t/link',
  ]),
  'high/pkg.yaml': recipe('high', [
    {
      build: [
        'cd /out; mkdir -p t/file t/link t/both; echo high | tee t/dir t/file/x t/link/x t/both/same; ln t/dir t/hard; chmod 4750 t/dir',
      ],
      test: ['true'],
    },
  ]),
  'a/pkg.yaml': recipe('a', ['test /t/dir -ef /t/hard; stat -c %a /t/dir > /out/stat'], {
    dependencies: [
      { stage: 'low' },
      ...Array.from({ length: 12 }, (_, index) => ({ stage: 'low', to: `/far/${index}` })),
      { stage: 'high' },
    ],
    finalize: [{ from: '/t' }, { from: '/out' }, { from: '/out', to: '/dir/' }],
  }),
  'failing/pkg.yaml': recipe('failing', [{ test: ['exit 9'] }]),
};

export const LAYERED = {
  'both/low': 'low\n',
  'both/same': 'high\n',
  'file/x': 'high\n',
  'link/x': 'high\n',
  hard: 'high\n',
  stat: '4750\n',
  'dir/stat': '4750\n',
};
