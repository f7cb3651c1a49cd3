// Seeded random templates. They avoid only what Go itself answers differently from run to run or machine to machine.
import { FUNCTIONS } from '../../lib/template/functions';
import type { Parameter } from '../../lib/template/values';

const words = (text: string): string[] => text.split(' ');
const STRINGS = [
  ...[
    '',
    ' ',
    'a',
    'abc',
    'Hello, World',
    '  padded\t',
    'one two  three four five',
    'a,b,,c',
    ',',
    'x\ny\n',
    'éÉñ 世界',
    '😀z',
  ],
  ...words(
    'fooBar_baz-HTTPServer v2Go3rd 12 -7 010 0x1f 1.50 1e3 true /a/b/../c.tar.gz a//b/ .rc .. <&"\'> $1 YWJj MFRGG=== {"a":[1,null]} 90m',
  ),
];
const SPECIAL: readonly (readonly [RegExp, ...string[][]])[] = [
  [/^semver$/, words('1 v1.2 1.2.3 01.2.3 1.2.3-a.1 1.2.3-01 1.2.3+b 1.2.3.4 x')],
  [/egex(?!Quote)/, [...words('a* . \\s+ ^ $ \\b (.)(.) [[:upper:]] (?i)L|o , ( \\d{2} (?m)^. \\W*? é'), '']],
  [
    /^urlParse$/,
    words('http://a/b?c#d //h:1 /p%2Fq a:b a/b:c :x http://u@h:x/ http://é/%zz ?q ftp:///x http://u:@h * s3://b/k?'),
  ],
];
const PRINTF_FLAGS = ['', '', '', '+', '-', '0', ' ', '#', '+0', '-0'];
const JUNK = [
  ...words('{{ {{ }} }} {{- -}} ( ) | . .A $ $x := = , if else end range with nil 1 "s" ` \' print /* */ -'),
  ' ',
  ' ',
  ' ',
  '\n',
];

export class Generator {
  constructor(private seed: number) {}

  template(): string {
    const forms = [this.call(1), this.call(1), this.call(2), this.printf(), this.constraint()].map(
      (pipeline) => `{{${pipeline}}}`,
    );
    const typed = `{{$v := ${this.call(1)}}}{{typeOf $v}} {{toJson $v}}`;
    return this.pick([
      ...forms,
      typed,
      typed,
      this.statements(2),
      `{{${this.several(6, () => this.pick(JUNK)).join('')}}}`,
    ]);
  }

  private below(bound: number): number {
    this.seed = (Math.imul(this.seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.seed / 2 ** 32) * bound);
  }

  private pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }

  private several(most: number, make: () => string): string[] {
    return Array.from({ length: this.below(most + 1) }, make);
  }

  private argument(type: Parameter, depth: number): string {
    if (depth > 0 && this.below(4) === 0) return `(${this.call(depth)})`;
    const inner = (): string => this.argument('any', depth - 1);
    switch (type) {
      case 'string':
        return this.below(12) ? JSON.stringify(this.pick(STRINGS)) : this.pick(words('.A .EMPTY .VERSION .MISSING'));
      case 'int':
        return this.pick(words('-3 -1 0 1 1 2 2 3 4 5 7 8 12'));
      case 'float64':
        return this.pick(words('0.0 0.5 -2.5 1.005 3.0 99.99 1e6 123456.789 1e-5 0.1'));
      case 'bool':
        return this.pick(['true', 'false']);
      case 'dict':
        return `(dict ${this.several(depth < -1 ? 0 : 3, () => `"${this.pick(['a', 'abc', '12'])}" ${inner()}`).join(' ')})`;
      case 'any':
        if (this.below(3) === 0) return `(list ${this.several(depth < -1 ? 0 : 4, inner).join(' ')})`;
        return this.below(15)
          ? this.argument(this.pick(['string', 'string', 'int', 'int', 'float64', 'bool', 'dict']), depth)
          : 'nil';
    }
  }

  private call(depth: number): string {
    const [name, { parameters, rest }] = this.pick(
      [...FUNCTIONS].filter(([key]) => !/^(keys|values|decryptAES)$/.test(key)),
    );
    const types = [...parameters, ...(rest ? (this.several(3, () => rest) as Parameter[]) : [])];
    const args = types.map((type) => this.argument(type, type === 'int' ? 0 : depth - 1));
    const special = SPECIAL.find(([pattern]) => pattern.test(name))?.[1];
    if (special) args[0] = JSON.stringify(this.pick(special));
    if (/chunk/i.test(name)) args[0] = String(this.below(4));
    if (name === 'urlJoin')
      args[0] = `(dict ${this.several(4, () => `"${this.pick(words('scheme host path query fragment opaque'))}" ${this.argument('string', 0)}`).join(' ')})`;
    return [name, ...args].join(' ');
  }

  private printf(): string {
    const directive = (): string =>
      `%${this.pick(PRINTF_FLAGS)}${this.pick(['', '', '3', '12'])}${this.pick(['', '', '.0', '.2', '.10'])}${this.pick([...'vvsdqxXfegtcboU'])}`;
    return `printf "${directive()}|${directive()}" ${this.argument('any', 0)} ${this.argument(this.pick(['int', 'float64']), 0)}`;
  }

  private constraint(): string {
    const version = (parts: string[]): string =>
      [this.pick(parts), ...this.several(2, () => this.pick(parts))].join('.') +
      this.pick(['', '', '', '', '-0', '-rc.2', '-rc.10']);
    const term = (): string =>
      this.pick(['', '=', '!=', '>', '<', '>= ', '<=', '~', '~>', '^']) + version(words('0 0 1 1 2 x'));
    const more = this.several(1, () => this.pick([', ', ' ', ' || ', ' - ']) + term());
    return `semverCompare "${term()}${more.join('')}" "${version(words('0 1 2'))}"`;
  }

  private statements(depth: number): string {
    const action = (inside: string): string =>
      `${this.pick(['{{', '{{ ', '{{- '])}${inside}${this.pick(['}}', ' }}', ' -}}'])}`;
    const block = (opener: string): string =>
      action(opener) +
      this.statements(depth - 1) +
      (this.below(2) ? action('else') + this.statements(depth - 1) : '') +
      action('end');
    const statement = (): string => {
      const subject = this.argument('any', 0);
      if (depth === 0 || this.below(2))
        return this.pick([
          ' t\n',
          ' ',
          action('.'),
          action(`$ = ${subject}`),
          action('$'),
          action(`${subject} | print`),
        ]);
      return block(`${this.pick(['if', 'with', 'with $ :=', 'range', 'range $, $v :='])} ${subject}`);
    };
    return this.several(3, statement).join('');
  }
}
