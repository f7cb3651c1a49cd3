import { diagnosticAsJson } from '../../diagnostics/json';
import { describeWithCode, Diagnostics, distinct, InputError } from '../../diagnostics/diagnostics';
import { checksumsOf, isHttpAddress, type FileSource, withoutCredentials } from '../../recipes/format/source';
import { type Inspection, inspectTree } from '../../recipes/plan/inspect';
import { fileSourcesOf } from '../../recipes/expand/package';
import { NO_VALUE } from '../../template/output';
import { wrongAnswer } from '../../recipes/plan/wrong-answer';
import { readLockFile } from '../../roots/lock/file';
import { openWorkspace, type TreeFlags } from '../workspace';
import { warnOfSymlinks } from '../package-folders';
import { checkReleases } from '../compare/releases';
import { paint, paintDiagnostic } from '../colour';

export interface ValidateFlags extends TreeFlags {
  readonly checksums: boolean;
  readonly strict?: boolean;
  readonly since?: string;
  readonly format: 'text' | 'json';
}

/** A fault that stops loading is one of the findings too, so that it comes in the same format. */
async function inspect(flags: ValidateFlags): Promise<Inspection> {
  try {
    const workspace = await openWorkspace(flags);
    const { catalogs, platforms, lockFile } = workspace;
    const inspection = await inspectTree(catalogs, platforms, flags.target);
    inspection.diagnostics.attempt(() => lockFile && readLockFile(lockFile));
    const { diagnostics } = inspection;
    warnOfSymlinks(
      workspace.files,
      inspection.stages.map(({ pkg }) => pkg),
      diagnostics,
    );
    if (flags.since !== undefined && diagnostics.errors.length === 0)
      await checkReleases(flags.since, workspace, flags, diagnostics).catch((error: unknown) =>
        diagnostics.record(error),
      );
    return inspection;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const diagnostics = new Diagnostics();
    diagnostics.add(error.diagnostics);
    return { stages: [], diagnostics };
  }
}

export async function validate(flags: ValidateFlags): Promise<void> {
  const { stages, diagnostics } = await inspect(flags);
  if (flags.checksums)
    await checkSources(
      stages.flatMap(({ pkg }) => fileSourcesOf(pkg)),
      diagnostics,
    );

  const [errors, warnings] = [distinct(diagnostics.errors), distinct(diagnostics.warnings)];
  const all = [...warnings, ...errors];
  if (flags.format === 'json') console.log(JSON.stringify(all.map(diagnosticAsJson), null, 2));
  else for (const diagnostic of all) console.error(paintDiagnostic(diagnostic, describeWithCode(diagnostic)));
  const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? '' : 's'}`;
  const packages = new Set(stages.map(({ pkg }) => pkg.name)).size;
  const hasFailed = errors.length > 0 || (flags.strict && warnings.length > 0);
  const summary = [count(packages, 'package'), count(errors.length, 'error'), count(warnings.length, 'warning')];
  console.error(paint(hasFailed ? 'red' : 'green', summary.join(', ')));
  if (hasFailed) process.exitCode = 1;
}

async function checkSources(all: readonly FileSource[], diagnostics: Diagnostics): Promise<void> {
  const sources = all.filter(({ url }) => isHttpAddress(url.value) && !url.value.includes(NO_VALUE));
  for (const [source, answer] of await (await import('../download')).downloadAll(sources)) {
    const shown = withoutCredentials(source.url.value);
    if (answer instanceof Error) {
      diagnostics.error('DownloadFailed', `cannot download ${shown}: ${answer.message}`, source.url.at);
      continue;
    }
    const checksums = checksumsOf(source);
    const mismatches = checksums.filter(({ algorithm, value }) => value !== answer[algorithm]);
    const wrong = mismatches.length === checksums.length && wrongAnswer(source, answer.head, answer.contentType);
    if (wrong) diagnostics.error('DownloadFailed', `cannot download ${shown}: ${wrong}`, source.url.at);
    for (const { algorithm, value, at } of wrong ? [] : mismatches)
      diagnostics.error(
        'ChecksumMismatch',
        `${algorithm} mismatch for ${shown}: expected ${value}, got ${answer[algorithm]}`,
        at,
      );
  }
}
