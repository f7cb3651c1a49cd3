import { diagnosticAsJson } from '../../lib/diagnostics/json';
import { describeWithCode, Diagnostics, distinct, InputError } from '../../lib/diagnostics/diagnostics';
import { checksumsOf, isHttpAddress, type FileSource, withoutCredentials } from '../../recipes/format/source';
import { type Inspection, inspectTree } from '../../planner/inspect';
import { fileSourcesOf } from '../../recipes/expand/package';
import { NO_VALUE } from '../../lib/template/output';
import { wrongAnswer } from '../../recipes/expand/wrong-answer';
import type { Distribution } from '../../recipes/format/distribution';
import { joinFindings } from '../../planner/distributions';
import { everyWorkspaceFor, type WorkspacePart } from '../distributions';
import type { Answer } from '../download';
import { type DirectReader, lockOf, withRepositories } from '../repositories';
import { openWorkspace, type TreeFlags } from '../workspace';
import { checkFolderSources, warnOfSymlinks } from '../package-folders';
import { checkReleases } from '../compare/releases';
import { paint, paintDiagnostic } from '../colour';

export interface ValidateFlags extends TreeFlags {
  readonly checksums: boolean;
  readonly strict?: boolean;
  readonly since?: string;
  readonly format: 'text' | 'json';
}

interface Inspected extends Inspection {
  readonly distribution: Distribution;
}

async function inspectPart(part: WorkspacePart, flags: ValidateFlags, repositories: DirectReader): Promise<Inspected> {
  const { catalogs, platforms, lockFile, target } = part;
  const lockFaults = new Diagnostics();
  const given = lockFaults.attempt(() => lockOf(part, platforms.target));
  // The lock file may cover only other platforms than the platform of the machine that runs `validate`.
  const lock = given && (target || given.coversPlatform) ? given : undefined;
  const mayDownload = flags.checksums && target !== undefined;
  const source = lockFile && !lock ? undefined : { repositories, lock, mayDownload };
  const { stages, diagnostics } = await inspectTree(catalogs, platforms, target, source);
  diagnostics.add(lockFaults.errors);
  const packages = stages.map(({ pkg }) => pkg);
  warnOfSymlinks(part.files, packages, diagnostics);
  checkFolderSources(part.files, packages, diagnostics);
  if (flags.since !== undefined && diagnostics.errors.length === 0)
    await checkReleases(flags.since, part, flags, diagnostics).catch((error: unknown) => diagnostics.record(error));
  return { stages, diagnostics, distribution: catalogs.distribution };
}

/**
 * Inspects the tree for each distribution. An error that prevents loading is recorded as a diagnostic too, so that it
 * is printed in the same format as the others.
 */
async function inspect(flags: ValidateFlags, diagnostics: Diagnostics): Promise<Inspected[]> {
  const inspected: Inspected[] = [];
  try {
    const workspace = await openWorkspace(flags);
    await withRepositories(workspace, async (repositories) => {
      for (const part of everyWorkspaceFor(workspace, flags.target))
        inspected.push(await inspectPart(part, flags, repositories));
    });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    diagnostics.add(error.diagnostics);
  }
  return inspected;
}

export async function validate(flags: ValidateFlags): Promise<void> {
  const diagnostics = new Diagnostics();
  const inspected = await inspect(flags, diagnostics);
  if (flags.checksums) await checkSources(inspected);
  diagnostics.add(
    joinFindings(
      inspected.map(({ distribution, diagnostics: own }) => [distribution, [...own.warnings, ...own.errors]]),
    ),
  );

  const [errors, warnings] = [distinct(diagnostics.errors), distinct(diagnostics.warnings)];
  const all = [...warnings, ...errors];
  if (flags.format === 'json') console.log(JSON.stringify(all.map(diagnosticAsJson), null, 2));
  else for (const diagnostic of all) console.error(paintDiagnostic(diagnostic, describeWithCode(diagnostic)));
  const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? '' : 's'}`;
  const packages = new Set(inspected.flatMap(({ stages }) => stages.map(({ pkg }) => pkg.name))).size;
  const hasFailed = errors.length > 0 || (flags.strict && warnings.length > 0);
  const summary = [count(packages, 'package'), count(errors.length, 'error'), count(warnings.length, 'warning')];
  console.error(paint(hasFailed ? 'red' : 'green', summary.join(', ')));
  if (hasFailed) process.exitCode = 1;
}

/**
 * Verifies the checksums of the sources. The sources of all distributions are downloaded together, so that each address
 * is requested once.
 */
async function checkSources(inspected: readonly Inspected[]): Promise<void> {
  const uses = inspected.flatMap(({ stages, diagnostics }) =>
    stages
      .flatMap(({ pkg }) => fileSourcesOf(pkg))
      .filter(({ url }) => isHttpAddress(url.value) && !url.value.includes(NO_VALUE))
      .map((source) => ({ source, diagnostics })),
  );
  const answers = new Map(await (await import('../download')).downloadAll(uses.map(({ source }) => source)));
  for (const { source, diagnostics } of uses) checkSource(source, answers.get(source) as Answer | Error, diagnostics);
}

function checkSource(source: FileSource, answer: Answer | Error, diagnostics: Diagnostics): void {
  const shown = withoutCredentials(source.url.value);
  if (answer instanceof Error)
    return diagnostics.error('DownloadFailed', `cannot download ${shown}: ${answer.message}`, source.url.at);
  const checksums = checksumsOf(source);
  const mismatches = checksums.filter(({ algorithm, value }) => value !== answer[algorithm]);
  const wrong = mismatches.length === checksums.length && wrongAnswer(source, answer.head, answer.contentType);
  if (wrong) return diagnostics.error('DownloadFailed', `cannot download ${shown}: ${wrong}`, source.url.at);
  for (const { algorithm, value, at } of mismatches)
    diagnostics.error(
      'ChecksumMismatch',
      `${algorithm} mismatch for ${shown}: expected ${value}, got ${answer[algorithm]}`,
      at,
    );
}
