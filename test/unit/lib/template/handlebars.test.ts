import assert from 'node:assert/strict';
import { test } from 'node:test';
import Handlebars from 'handlebars';
import { Budget } from '../../../../lib/template/budget';
import { toBytes, toText } from '../../../../lib/template/bytes';
import { fromPlain } from '../../../../lib/template/functions/json';
import { renderHandlebars } from '../../../../lib/template/handlebars/render';
import { lines } from '../../../support/files';
import { faults, warnings } from '../../../support/memory';

const DATA = { A: '<à>', EMPTY: '', list: ['x', 'y'], dict: { a: '1', b: '2' } };
const render = (template) => toText(renderHandlebars(toBytes(template), fromPlain(DATA, new Budget())).output);

test('it gives what the Handlebars runtime gives', () => {
  const templates = [
    '{{A}} {{{A}}} {{MISSING}} {{dict.a}} {{list.[1]}} {{list.length}} {{lookup dict "b"}} {{this.A}} \\{{A}} {{! note }}{{!-- }} --}}',
    'à {{~A~}} \n b',
    '{{#if EMPTY}}a{{else if A}}b{{else}}c{{/if}}{{#unless MISSING}}d{{/unless}}',
    'a\n  {{#each list}}\n  - {{@index}} {{this}} {{../A}} {{@root.A}}{{#if @last}}.{{/if}}\n  {{/each}}\nb',
    '{{#each dict as |value key|}}{{key}}={{value}} {{@key}};{{/each}}{{#each MISSING}}x{{else}}none{{/each}}{{#with dict}}{{a}}{{/with}}',
    '{{constructor}}{{A.length.x}}{{__proto__}}',
  ];
  for (const template of templates)
    assert.equal(render(template), Handlebars.compile(template, { noEscape: true })(DATA), template);
});

test('the functions of Go templates are its helpers', () => {
  assert.equal(
    render(
      '{{upper (replace "." "_" "a.b")}} {{default "d" MISSING}} {{repeat (add 1 1) "x"}} {{#if (eq A "<à>")}}same{{/if}}',
    ),
    'A_B d xx same',
  );
  assert.throws(() => render('{{randAlpha 3}}'), /refused/);
});

test('faults and undefined variables have their lines', async () => {
  const tree = (...rest) => ({
    Pkgfile: 'format: v1alpha2\ntemplates: handlebars\n',
    'a/pkg.yaml': lines('name: a', 'variant: scratch', ...rest),
  });
  assert.match(
    (await faults(tree('{{#if NO}}', 'x: y', '{{/if}}', 'install: {{ARCH}}')))[0],
    /^a\/pkg.yaml:6:10: install: expected a list/,
  );
  assert.match(
    (await faults(tree('', 'shell: {{ .ARCH }}')))[0],
    /^a\/pkg.yaml:4:1: template: Handlebars cannot parse/,
  );
  assert.match((await faults(tree('shell: {{uper ARCH}}')))[0], /^a\/pkg.yaml:3:8: .*did you mean "upper"/);
  assert.deepEqual(await warnings(tree('shell: /bin/{{SHEL}}')), [
    'a/pkg.yaml:3:13: warning: SHEL is not defined, so it prints nothing',
  ]);
});
