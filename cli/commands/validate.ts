import { describe, distinct, type Report } from '../../recipes/diagnostics';
import { isHttpAddress, type FileSource, withoutCredentials } from '../../recipes/format/source';
import { inspectTree } from '../../recipes/inspect';
import { fileSourcesOf } from '../../recipes/package';
import { NO_VALUE } from '../../recipes/template/execute';
import { openWorkspace, type TreeFlags } from '../workspace';

export interface ValidateFlags extends TreeFlags {
  readonly checksums: boolean;
  readonly strict?: boolean;
}

export async function validate(flags: ValidateFlags): Promise<void> {
  const { catalogs, platforms } = await openWorkspace(flags);
  const { stages, report } = await inspectTree(catalogs, platforms, flags.target);
  if (flags.checksums)
    await checkSources(
      stages.flatMap(({ pkg }) => fileSourcesOf(pkg)),
      report,
    );

  const [errors, warnings] = [distinct(report.errors), distinct(report.warnings)];
  for (const diagnostic of [...warnings, ...errors]) console.error(describe(diagnostic));
  const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? '' : 's'}`;
  console.error(
    `${count(new Set(stages.map(({ pkg }) => pkg.name)).size, 'package')}, ${count(errors.length, 'error')}, ${count(warnings.length, 'warning')}`,
  );
  if (errors.length > 0 || (flags.strict && warnings.length > 0)) process.exitCode = 1;
}

async function checkSources(all: readonly FileSource[], report: Report): Promise<void> {
  const sources = all.filter(({ url }) => isHttpAddress(url.value) && !url.value.includes(NO_VALUE));
  const results = await (await import('../download')).checksumsOf(sources.map(({ url }) => url.value));
  for (const source of sources) {
    const [result, shown] = [results.get(source.url.value), withoutCredentials(source.url.value)];
    if (!result || result instanceof Error) {
      report.error(`cannot download ${shown}: ${result?.message}`, source.url.at);
      continue;
    }
    for (const name of ['sha256', 'sha512'] as const) {
      const { value, at } = source[name];
      if (value !== result[name])
        report.error(`${name} mismatch for ${shown}: expected ${value}, got ${result[name]}`, at);
    }
  }
}
