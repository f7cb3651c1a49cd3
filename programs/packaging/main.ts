import { index, join, repository } from './apk-index';
import { pack } from './apk-pack';
import { compare } from './compare/trees';
import { dist } from './dist';
import { readJson } from '../../lib/io/files';
import { report } from './scan/report';
import type { Specs } from '../../packaging/contract/specs';
import { split } from './split/split';

const STEPS: { [Name in keyof Specs]: (spec: Specs[Name], out: string) => void | Promise<void> } = {
  split,
  report,
  pack,
  index,
  join,
  repository,
  dist,
  compare,
};

export async function runPackagingStep(name: string, specPath: string, out: string): Promise<void> {
  await STEPS[name as keyof Specs](readJson<never>(specPath), out);
}
