import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { Contender, writeTree } from './contender';
import { median } from './measure';
import { NORMAL } from './sections';
import { newFolder, ratio, seconds, type Setting, type Table } from './setting';
import { recipeTree, targetOf } from './tree';

/** A no-op build for the last of ten distributions, against the same tree with that distribution alone. */
export async function many(setting: Setting): Promise<Table> {
  const { sandbox, rounds } = setting;
  const files = recipeTree(NORMAL, setting.fresh());
  const contenders = [1, 10].map((count) => {
    const root = writeTree(newFolder(setting), files);
    const numbers = Array.from({ length: count }, (_, index) => 11 - count + index);
    const entries = numbers.map((number): [string, object] => [
      `d${number}`,
      { deb: { suite: `s${number}` }, releaseSuffix: `~${number}`, vars: { NUMBER: number } },
    ]);
    const pkgfile =
      readFileSync(join(root, 'Pkgfile'), 'utf8') + stringify({ distributions: Object.fromEntries(entries) });
    return new Contender('pkgsmith', writeTree(root, { Pkgfile: pkgfile }), sandbox, sandbox.SANDBOX_FRONTEND);
  });
  const target = `d10/${targetOf(NORMAL)}`;
  const times = contenders.map((): number[] => []);
  for (const contender of contenders) await contender.run(target);
  for (let round = 0; round < 3 * rounds; round++) {
    for (const [index, contender] of contenders.entries()) {
      const run = await contender.run(target);
      if (run.instructions > 0) throw new Error('a no-op build has run an instruction');
      times[index]?.push(run.seconds);
    }
  }
  const [one = NaN, ten = NaN] = times.map(median);
  return [
    ['No-op build for one distribution', 'Time', 'Ratio'],
    ['The Pkgfile has one', seconds(one), ''],
    ['The Pkgfile has ten', seconds(ten), ratio(ten, one)],
  ];
}
