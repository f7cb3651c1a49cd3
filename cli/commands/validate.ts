import { diagnosticAsJson } from '../../lib/diagnostics/json';
import { describeWithCode, Diagnostics, distinct, InputError } from '../../lib/diagnostics/diagnostics';
import { checksumsOf, isHttpAddress, type FileSource, withoutCredentials } from '../../recipes/format/source';
import { type Inspection, inspectTree } from '../../planner/inspect';
import { fileSourcesOf } from '../../recipes/expand/package';
import { NO_VALUE } from '../../lib/template/output';
import { wrongAnswer } from '../../recipes/expand/wrong-answer';
import { lockOf, withRepositories } from '../repositories';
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
    const lockFaults = new Diagnostics();
    const given = lockFaults.attempt(() => lockOf(workspace, platforms.target));
    // A tree may be locked for other platforms than that of the machine which checks it.
    const lock = flags.target || !given?.isEmpty ? given : undefined;
    const mayDownload = flags.checksums && flags.target !== undefined;
    const inspection = await withRepositories(workspace, (repositories) =>
      inspectTree(
        catalogs,
        platforms,
        flags.target,
        lockFile && !lock ? undefined : { repositories, lock, mayDownload },
      ),
    );
    inspection.diagnostics.add(lockFaults.errors);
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
