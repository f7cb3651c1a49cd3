const recipe = (text: string): object => ({ 'a/pkg.yaml': `name: a\nvariant: scratch\n${text}\n` });
const doubling = (step: string): string => `{{ $x := "ab" }}{{ range 100 }}{{ $x = ${step} }}{{ end }}{{ $x }}`;
const laughs = Array.from({ length: 30 }, (_, level) => `l${level + 1}: &l${level + 1} [*l${level}, *l${level}]`).join(
  '\n',
);

const doublingVariables = Array.from(
  { length: 40 },
  (_, level) => `  v${level + 1}: ${`\${{vars.v${level}}}`.repeat(2)}\n`,
).join('');

const HANDLEBARS = 'format: v1alpha2\ntemplates: handlebars\n';

function pipelines(count: number, steps: (next: object) => object[]): object {
  const files = Array.from({ length: count }, (_, index): [string, object] => [
    `pipelines/p${index}.yaml`,
    { steps: steps({ uses: `p${index + 1}` }) },
  ]);
  return {
    ...recipe('steps: [{uses: p0}]\nfinalize: [{}]'),
    ...Object.fromEntries(files),
    [`pipelines/p${count}.yaml`]: '',
  };
}

/** Trees that exceed a limit, each in another way: the limit's name, and the files. */
export const OVER_LIMITS: readonly (readonly [string, object])[] = [
  ['file size', recipe('#'.repeat(5_000_000))],
  ['lock file size', { ...recipe(''), 'Pkgfile.lock': ' '.repeat(135_000_000) }],
  ['rendered size', recipe('{{ range 100000 }}' + 'x'.repeat(100) + '{{ end }}')],
  ['rendered size', recipe('{{ repeat 9000000000 "x" }}')],
  ['template steps', recipe(doubling('print $x $x'))],
  ['rendered size', recipe('{{ printf "%999999999d" 1 }}')],
  ['rendered size', recipe('{{ $x := repeat 100000 "x" }}{{ replace "x" $x $x }}')],
  ['rendered size', recipe('{{ $x := repeat 100000 "x" }}{{ regexReplaceAllLiteral "^|x$" $x $x | indent 5000000 }}')],
  ['template steps', recipe('{{ range 9000000000 }}{{ end }}')],
  ['template steps', recipe('{{ until 9000000000 }}')],
  ['template steps', recipe('{{ until 20000 | uniq }}')],
  ['template steps', recipe(doubling('list $x $x'))],
  ['template steps', recipe(doubling('list $x $x').replace('{{ $x }}', '{{ toJson $x }}'))],
  ['template steps', recipe('{{ $x := repeat 1000000 "é" }}{{ range 1000 }}{{ $y := quote $x | trim }}{{ end }}')],
  ['template steps', recipe('{{ $x := repeat 1000000 "é" }}{{ range 1000 }}{{ $y := js $x }}{{ end }}')],
  ['template steps', recipe('{{ $x := repeat 1000000 "a B" }}{{ range 1000 }}{{ $y := snakecase $x }}{{ end }}')],
  [
    'template steps',
    recipe('{{ $x := repeat 30000 "a" }}{{ range 1000 }}{{ $y := regexFindAll "a*b|a" $x -1 }}{{ end }}'),
  ],
  ['template steps', recipe('{{ range 1000000 }}{{ $y := semverCompare ">=1.2, <3 || ^4" "1.2.3" }}{{ end }}')],
  ['template steps', recipe('{{ range 1000000 }}{{ $y := printf "%.300f" 1e-300 | sha512sum }}{{ end }}')],
  [
    'template steps',
    recipe('{{define "a"}}{{if .}}{{template "a" sub . 1}}{{template "a" sub . 1}}{{end}}{{end}}{{template "a" 40}}'),
  ],
  ['template steps', recipe('{{1}}'.repeat(800_000))],
  ['template depth', recipe('{{ define "a" }}{{ template "a" }}{{ end }}{{ template "a" }}')],
  ['template depth', recipe(`{{ ${'('.repeat(10_000)} }}`)],
  ['template depth', recipe('{{ if 1 }}'.repeat(100_000))],
  ['template depth', recipe('{{ $d := dict }}{{ set $d "self" $d }}')],
  ['YAML nesting', recipe(`x: ${'['.repeat(1_000_000)}`)],
  ['YAML nesting', recipe(`x:\n${'- '.repeat(1_000_000)}`)],
  ['YAML size', recipe(`install:\n${'- a\n'.repeat(1_000_000)}`)],
  ['YAML size', recipe(`x: [${'a,'.repeat(1_000_000)}]`)],
  ['pipeline nesting', pipelines(100, (next) => [next])],
  ['steps of a package', pipelines(25, (next) => [next, next])],
  ['template steps', { ...recipe('{{#each (until 999)}}'.repeat(3) + '{{/each}}'.repeat(3)), Pkgfile: HANDLEBARS }],
  ['template steps', { ...recipe('{{#if A}}'.repeat(100_000)), Pkgfile: HANDLEBARS }],
  [
    'substituted size',
    {
      Pkgfile: 'format: v1alpha2\nmelange: {}\n',
      'a.yaml': `package: {name: a, version: 1}\nvars:\n  v0: x\n${doublingVariables}pipeline: [{runs: '\${{vars.v40}}'}]\n`,
    },
  ],
  ['YAML alias expansion', recipe(`l0: &l0 x\n${laughs}`)],
  [
    'number of packages',
    Object.fromEntries(Array.from({ length: 10_001 }, (_, index) => [`p${index}/pkg.yaml`, `name: p${index}\n`])),
  ],
];

/** Each level's two sides need the level below at run time, so there are 2^count paths to the bottom. */
export function diamonds(count: number): object {
  const pkg = (name: string, stages: string[]): [string, object] => [
    `${name}/pkg.yaml`,
    { name, variant: 'scratch', dependencies: stages.map((stage) => ({ stage, runtime: true })), finalize: [{}] },
  ];
  const level = (index: number): [string, object][] => [
    pkg(`left${index}`, [`top${index}`]),
    pkg(`right${index}`, [`top${index}`]),
    pkg(`top${index + 1}`, [`left${index}`, `right${index}`]),
  ];
  return Object.fromEntries([pkg('top0', []), ...Array.from({ length: count }, (_, index) => level(index)).flat()]);
}

/** A recipe with one character that is not ASCII, so that no offset into its bytes is one into its text. */
export function accentedInstructions(count: number): object {
  const instructions = Array.from(
    { length: count },
    (_, index) => `      - echo {{ .ARCH }} ${index} ${'x'.repeat(100)}\n`,
  );
  return recipe(`description: café\nsteps:\n  - build:\n${instructions.join('')}finalize: [{}]`);
}
