import type { Download } from '../compiler/builder';
import { http } from '../llb/source';
import { InputError, refuse } from '../recipes/diagnostics';
import type { Gateway } from './gateway';
import { DaemonError } from './grpc';

function failedVertex({ status }: DaemonError): string | undefined {
  const detail = status.details?.find(({ typeUrl }) => typeUrl?.endsWith('/errdefs.Vertex+json'));
  return detail?.json && (JSON.parse(Buffer.from(detail.json).toString()) as { digest?: string }).digest;
}

/** Throws a clear error if what failed is a download or its check. */
export async function explainDownloadFailure(
  gateway: Gateway,
  error: unknown,
  downloads: readonly Download[],
): Promise<void> {
  if (!(error instanceof DaemonError)) throw error;
  const vertex = failedVertex(error);
  const checked = downloads.find(({ checkVertex }) => checkVertex === vertex);
  if (checked && error.message.includes('exit code')) {
    refuse(`sha512 mismatch for ${checked.shownUrl}; the log above has the file's checksum`, checked.source.sha512.at);
  }
  const download = downloads.find((candidate) => candidate.vertex === vertex);
  if (!download) return;
  const { cause, isMismatch } = await diagnose(gateway, download, error);
  const { url, sha256 } = download.source;
  throw new InputError([{ message: `cannot use ${download.shownUrl}: ${cause}`, at: isMismatch ? sha256.at : url.at }]);
}

/** Given a checksum, BuildKit ignores the HTTP status and calls an error page a mismatch. Without one it tells. */
async function diagnose(
  gateway: Gateway,
  download: Download,
  error: DaemonError,
): Promise<{ cause: string; isMismatch: boolean }> {
  const actual = /digest mismatch sha256:(\w+)/.exec(error.message)?.[1];
  const failed = ({ message }: Error): { cause: string; isMismatch: boolean } => ({
    cause: message.replace(/^(failed to (load|compute) cache key|rpc error: code = \w+ desc =|Get "[^"]*"):? /g, ''),
    isMismatch: false,
  });
  if (!actual) return failed(error);
  const probe = http({ ...download.request, sha256: undefined }, { name: `[internal] ask ${download.shownUrl} again` });
  const mismatch = {
    cause: `sha256 mismatch: expected ${download.source.sha256.value}, got ${actual}`,
    isMismatch: true,
  };
  return gateway.solve(probe, { evaluate: true }).then(() => mismatch, failed);
}
