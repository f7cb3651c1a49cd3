// Any input gives a result or a located error. FUZZ_RUNS and FUZZ_SEED make a longer or another run.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { InputError } from '../../../lib/diagnostics/diagnostics';
import { verbatim } from '../../../lib/diagnostics/place';
import { TemplateError } from '../../../lib/template/error';
import { FUNCTIONS } from '../../../lib/template/functions';
import { Offsets } from '../../../lib/template/offsets';
import { renderGoTemplate } from '../../../lib/template/go/render';
import { Variables } from '../../../recipes/expand/variables';
import { parseFullYaml } from '../../../recipes/yaml/full';
import { parseSimpleYaml } from '../../../recipes/yaml/simple';
import { filesIn } from '../../support/files';
import { llbBytes, plan } from '../../support/memory';

const runs = (share) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Math.ceil(Number(process.env.FUZZ_RUNS ?? 4000) * share),
});
const soup = (pieces) =>
  fc
    .array(
      fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 9 }, fc.string({ unit: 'binary', maxLength: 2 })),
      { maxLength: 14 },
    )
    .map((parts) => parts.join(''));

/** One of the samples, with a few stretches replaced. */
function damaged(samples, pieces) {
  const cuts = fc.array(fc.tuple(fc.nat(), fc.nat(6), fc.oneof(fc.constantFrom(...pieces), soup(pieces))), {
    maxLength: 3,
  });
  const cut = (text, [at, length, inserted]) =>
    text.slice(0, at % (text.length + 1)) + inserted + text.slice((at % (text.length + 1)) + length);
  return fc.tuple(fc.constantFrom(...samples), cuts).map(([sample, all]) => all.reduce(cut, sample));
}

const TEMPLATE_PIECES = [
  ...'{{ }} {{- -}} /* */ ( ) | . .A $ $x := = , " ` \' \\ % [ ] * if else end range with define template block break nil 0 -1 1e308 0x 1i 9223372036854775807'.split(
    ' ',
  ),
  ' ',
  '\n',
  '',
];
const YAML_PIECES = [
  ...'{ } [ ] , : - ? & &a * *a << ! !!str !!set | > |2 # " \' % --- ... ~ null {{ }} .. / name steps __proto__'.split(
    ' ',
  ),
  ': ',
  '- ',
  '<<: ',
  '\n',
  '\n  ',
  '\t',
  '\r',
  ' ',
  '',
];

function assertRenders(template) {
  const source = Buffer.from(template).toString('latin1');
  try {
    assert.doesNotMatch(renderGoTemplate('t', source, new Variables().with([['A', 'a']]).data).output, /[^\0-\xff]/);
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    assert.ok(error.offset >= 0 && error.offset <= source.length);
  }
}

test('the template parser', () => {
  const samples = readFileSync('test/go-oracle/written.txt', 'utf8').split('\n');
  fc.assert(
    fc.property(
      fc.oneof(
        damaged(samples, TEMPLATE_PIECES),
        soup(TEMPLATE_PIECES).map((inside) => `{{${inside}}}`),
      ),
      assertRenders,
    ),
    runs(2),
  );
});

test('template functions, with extreme arguments', () => {
  const argument = fc.constantFrom(
    ...'"" "a" "\\xff" "%[1]*d" "1.2.3" "1e999" "(" "a:[%" 0 -1 3 9223372036854775807 -9223372036854775808 1e308 -0.0 1i nil true . .B (list) (dict) (until(3)) (float64`nan`) (semver`1`)'.split(
      ' ',
    ),
  );
  const call = fc
    .tuple(fc.constantFrom(...FUNCTIONS.keys()), fc.array(argument, { maxLength: 3 }))
    .map(([name, args]) => `{{${[name, ...args].join(' ').replace(/(\w)([(`]\w)/g, '$1 $2')}}}`);
  fc.assert(fc.property(call, assertRenders), runs(4));
});

test('the simple YAML reader gives what the library gives, or nothing', () => {
  const plain = ({ kind, at, items, entries, value }) => {
    const { line, column, endLine } = at.span();
    const children =
      items?.map(plain) ??
      (entries && Array.from(entries, ([name, entry]) => [name, String(entry.key), plain(entry.value)]));
    return { kind, line, column, value, children, endLine: kind === 'scalar' && endLine };
  };
  const samples = [
    '---\n# note\na: b c # d\ne:\n- f: "g"\n  h:\n    - \'i\'\n    - -j:k#l\n-\n  m: ~\nn: |\n  o\n\n   # p\n\nq:\n  - |-\n    r\n  # s\n  - t\n',
    'a:\n  b:\n    c: d\n  e: f\ng: h',
  ];
  const pieces = [...YAML_PIECES, '  ', '\n\n', '|\n', 'k: v\n', ' #', 'é'];
  let accepted = 0;
  const property = fc.property(damaged(samples, pieces), (text) => {
    const origin = verbatim({ path: 'x', text });
    const simple = parseSimpleYaml(origin);
    if (!simple) return;
    accepted++;
    assert.deepEqual(plain(simple), plain(parseFullYaml(origin)));
  });
  fc.assert(property, runs(5));
  assert.ok(accepted > runs(1).numRuns);
});

test('the loader', async () => {
  const examples = filesIn('examples');
  const paths = Object.keys(examples).filter((path) => /Pkgfile|\.yaml$|\.tmpl$/.test(path));
  const change = fc
    .constantFrom(...paths)
    .chain((path) =>
      fc
        .oneof({ arbitrary: damaged([examples[path]], YAML_PIECES), weight: 8 }, soup(YAML_PIECES), fc.uint8Array())
        .map((content) => ({ [path]: content })),
    );
  const property = fc.asyncProperty(change, async (changed) => {
    const error = await llbBytes({ ...examples, ...changed }, 'tools').then(
      () => undefined,
      (thrown) => thrown,
    );
    if (error && !(error instanceof InputError)) throw error;
    for (const { at, message } of error?.diagnostics ?? []) {
      if (message.startsWith('unknown target')) continue;
      const { file, line, column } = at.span();
      assert.ok(file.path in examples && line >= 1 && line <= file.text.split('\n').length && column >= 1, message);
    }
  });
  await fc.assert(property, runs(1 / 4));
});

test('the resolver agrees with a plain recursive model', async () => {
  const SIZE = 6;
  const graphs = fc.array(fc.array(fc.record({ index: fc.nat(SIZE - 1), runtime: fc.boolean() }), { maxLength: 3 }), {
    minLength: SIZE,
    maxLength: SIZE,
  });
  const property = fc.asyncProperty(graphs, fc.boolean(), async (all, acyclic) => {
    const graph = all.map((edges, from) => edges.filter(({ index }) => !acyclic || index > from));
    const files = Object.fromEntries(
      graph.map((edges, index) => [
        `${index}/pkg.yaml`,
        { name: `p${index}`, dependencies: edges.map((edge) => ({ stage: `p${edge.index}`, runtime: edge.runtime })) },
      ]),
    );
    const hasCycle = (index, path) =>
      path.includes(index) || graph[index].some((edge) => hasCycle(edge.index, [...path, index]));
    if (hasCycle(0, [])) {
      const { diagnostics } = await plan(files, 'p0').catch((error) => error);
      assert.ok(diagnostics.length > 0);
      for (const { message } of diagnostics) {
        const cycle = /^dependency cycle: (.*)/
          .exec(message)[1]
          .split(' -> ')
          .map((name) => Number(name.slice(1)));
        assert.equal(cycle[0], cycle.at(-1));
        cycle.slice(1).forEach((next, step) =>
          assert.ok(
            graph[cycle[step]].some(({ index }) => index === next),
            message,
          ),
        );
      }
      return;
    }
    const expand = (edges) =>
      edges.flatMap(({ index }) => [`p${index}`, ...expand(graph[index].filter(({ runtime }) => runtime))]);
    const { stages } = await plan(files, 'p0');
    assert.deepEqual(
      stages.at(-1).inputs.map(({ pkg }) => pkg.name),
      [...new Set(expand(graph[0]))],
    );
  });
  await fc.assert(property, runs(1 / 8));
});

test('offsets into bytes and into text convert as encoding each prefix would', () => {
  const property = fc.property(fc.array(fc.constantFrom('a', '\n', 'é', '€', '😀')), (characters) => {
    const offsets = new Offsets(Buffer.from(characters.join('')).toString('latin1'));
    for (let count = 0; count <= characters.length; count++) {
      const prefix = characters.slice(0, count).join('');
      assert.deepEqual(
        [offsets.inBytes(prefix.length), offsets.inText(Buffer.byteLength(prefix))],
        [Buffer.byteLength(prefix), prefix.length],
      );
    }
  });
  fc.assert(property, runs(1 / 8));
});
