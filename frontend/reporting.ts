import type { Detail, Status } from '../generated/messages';
import { toRange, toSourceFile } from '../llb/definition';
import { describe, type Diagnostic, InputError } from '../lib/diagnostics/diagnostics';
import type { Place, SourceFile } from '../lib/diagnostics/place';
import { DaemonError, UNKNOWN } from '../daemon/daemon-error';
import { showWarnings } from '../daemon/warnings';
import type { BuildRequest } from './request';

const MOST_LISTED = 200;
/**
 * The limit on the total size of an error's source excerpts. Each excerpt carries its whole file, and all of them
 * travel in one HTTP/2 header.
 */
const MOST_EXCERPT_BYTES = 1024 * 1024;

export function sourceInfoJson(file: SourceFile): object {
  return { ...toSourceFile(file), data: Buffer.from(file.text).toString('base64') };
}

export function errorDetail(type: string, value: object): Detail {
  return { typeUrl: `github.com/moby/buildkit/errdefs.${type}+json`, json: Buffer.from(JSON.stringify(value)) };
}

/** Turns a failure into the status that the client shows. Stderr would go to the daemon's log, which no user reads. */
export function toStatus(error: unknown, withStack = false): Status {
  if (error instanceof DaemonError) return error.status;
  if (!(error instanceof InputError)) {
    const { message = String(error), stack = message } = error instanceof Error ? error : {};
    const told = withStack ? stack : `${message}; --build-arg PKGSMITH_DEBUG=1 shows where`;
    return { code: UNKNOWN, message: `internal error in pkgsmith: ${told}` };
  }
  const listed = error.diagnostics.slice(0, MOST_LISTED);
  const lines = listed.map(describe);
  if (listed.length < error.diagnostics.length) lines.push(`and ${error.diagnostics.length - listed.length} more`);
  if (listed.length > 1) lines.unshift(`${error.diagnostics.length} faults:`);
  const places = listed.flatMap(({ at, related = [] }) => (at ? [at, ...related] : []));
  return { code: UNKNOWN, message: lines.join('\n'), details: excerpts(places) };
}

function excerpts(places: readonly Place[]): Detail[] {
  let bytes = 0;
  return places
    .filter(({ origin: { file } }) => file.text && (bytes += file.text.length) <= MOST_EXCERPT_BYTES)
    .map((place) =>
      errorDetail('Source', { info: sourceInfoJson(place.origin.file), ranges: [toRange(place.span())] }),
    );
}

export function sendWarnings(request: BuildRequest, warnings: readonly Diagnostic[]): Promise<void> {
  return showWarnings(request, warnings.slice(0, MOST_LISTED));
}

/** Makes a function that sends warnings as they arise, and drops those that it has sent before. */
export function warnOnce(request: BuildRequest): (warnings: readonly Diagnostic[]) => Promise<void> {
  const sent = new Set<string>();
  return (warnings) =>
    sendWarnings(
      request,
      warnings.filter((warning) => !sent.has(describe(warning)) && sent.add(describe(warning))),
    );
}
