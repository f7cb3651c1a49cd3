// Handles the failed downloads that belong to no source and to no root, such as the files of a published repository.
import { downloadCause, failedVertex } from '../daemon/daemon-error';
import { refuse } from '../lib/diagnostics/diagnostics';
import { decodedAddress, withoutCredentials } from '../lib/net/address';
import { downloadsIn } from '../llb/downloads';
import type { State } from '../llb/state';
import { FORMAT_NAMES } from '../recipes/format/format-names';
import { StepReader } from '../roots/in-daemon/reader';
import type { BuildRequest } from './request';
import { StalledDownload } from './stalls';

/** Whether the build can go on with another attempt. It throws if a download has failed for good. */
export async function canRetryOtherDownload(error: Error, state: State, request: BuildRequest): Promise<boolean> {
  const download = downloadsIn([state]).find(({ output }) => output.vertex.digest === failedVertex(error));
  const repository = request.catalogs.distributions
    .flatMap((distribution) => FORMAT_NAMES.map((format) => distribution[format]?.published))
    .find((one) => one && decodedAddress(download?.url ?? '').startsWith(`${decodedAddress(one.value)}/`));
  if (!download || !repository) {
    // A stall must fail here. If the graph were returned, the client would solve it and hang on the same server.
    if (error instanceof StalledDownload) refuse('DownloadFailed', error.message);
    return false;
  }
  const [{ url, sha256, output }, reader] = [download, new StepReader(request)];
  const failure = await reader.diagnose({ location: url, sha256 }, error);
  if (await reader.triesAgain(failure, output.vertex.digest, url)) return true;
  const cause = failure.isMissing ? `${downloadCause(failure)}, although the index lists it` : failure.message;
  return refuse('DownloadFailed', `cannot download the published ${withoutCredentials(url)}: ${cause}`, repository.at);
}
