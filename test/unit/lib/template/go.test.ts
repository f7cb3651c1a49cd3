import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { toBytes } from '../../../../lib/template/bytes';
import { fixed } from '../../../../lib/template/call';
import { TemplateError } from '../../../../lib/template/error';
import { FUNCTIONS } from '../../../../lib/template/functions';
import { REFUSED } from '../../../../lib/template/functions/refused';
import { renderGoTemplate } from '../../../../lib/template/go/render';
import { Variables } from '../../../../recipes/expand/variables';

const recorded = JSON.parse(readFileSync(process.env.RECORDED_TEMPLATES ?? 'test/go-oracle/recorded.json', 'utf8'));
const { data } = new Variables().with(Object.entries(recorded.variables));
const render = (template) => renderGoTemplate('case', toBytes(template), data).output;

function outputOrNull(template) {
  try {
    return render(template);
  } catch (error) {
    if (error instanceof TemplateError) return null;
    throw new Error(`crash on ${template}`, { cause: error });
  }
}

test('every recorded template gives what Go gave, or fails where Go failed', () => {
  const differences = recorded.cases
    .map(([template, go]) => ({ template, go, ours: outputOrNull(template) }))
    .filter(({ go, ours }) => go !== ours);
  assert.ok(recorded.cases.length > 3000);
  assert.equal(differences.length, 0, differences.map((difference) => JSON.stringify(difference)).join('\n'));
});

test("each of Sprig's hermetic functions is either there or refused", () => {
  assert.deepEqual(
    recorded.functions.filter((name) => FUNCTIONS.has(name) === REFUSED.has(name)),
    [],
  );
});

test('a refused function is named with the reason, even in a branch that does not run', () => {
  const reasons = { randInt: /random/, now: /clock/, genPrivateKey: /key/, genCA: /certificates/, env: /environment/ };
  for (const [name, reason] of Object.entries(reasons)) {
    assert.throws(
      () => render(`{{ if false }}{{ ${name} }}{{ end }}`),
      new RegExp(`"${name}" is refused: .*${reason.source}`),
    );
  }
});

test('keys and values come sorted, where Go shuffles them', () => {
  assert.equal(render('{{ $d := dict "b" 1 "c" 2 "a" 3 }}{{ keys $d }} {{ values $d }}'), '[a b c] [3 1 2]');
});

test('a fault says what was expected and what was found', () => {
  const cases = {
    '{{ .A.b }}': 'expected a dict to look up .b in, found the string "alpha"',
    '{{ range 1.5 }}{{ end }}': 'range: expected a list, a dict or an integer, found the float64 1.5',
    '{{ index 5 1 }}': 'index: expected a list, a dict or a string, found the int 5',
    '{{ eq 1 "1" }}': 'expected two values of one kind to compare, found the int 1 and the string "1"',
    '{{ upper }}': 'upper: expected 1 argument, found 0',
  };
  for (const [template, message] of Object.entries(cases)) assert.throws(() => render(template), { message });
});

test('a render pays for its own work alone, whatever ran before it or inside it', () => {
  const half = '{{ range 300000 }}{{ end }}';
  const inner = fixed([], () => render(half));
  assert.equal(
    renderGoTemplate('outer', toBytes(`${half}{{ inner }}{{ inner }}{{ inner }}`), data, { inner }).output,
    '',
  );
  assert.throws(() => renderGoTemplate('outer', toBytes(`{{ range 4 }}${half}{{ inner }}{{ end }}`), data, { inner }), {
    code: 'OverLimit',
  });
});
