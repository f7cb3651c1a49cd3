import type { Outcome } from '../generated/messages';
import { build } from './build';
import { type DebugMode, debugModeOf, showInProgress } from './debug';
import { Connection } from '../daemon/connection';
import { Gateway } from '../daemon/gateway';
import { Options } from './options';
import { ownImageOn } from './own-image';
import { toStatus } from './reporting';
import { openRequest } from './request';
import { StallWatch } from './stalls';
import { Timeline } from '../daemon/timeline';

/** Serves one build. Stdin and stdout are the connection to the daemon, so nothing else may use them. */
export async function runFrontend(loadedFrom: number): Promise<void> {
  const timeline = new Timeline(loadedFrom);
  const abandon = (): never => process.exit(1);
  process.stdin.on('end', abandon);
  process.on('SIGTERM', abandon).on('SIGINT', abandon);
  const connection = await timeline.during('connect', () => Connection.open(process.stdin, process.stdout, abandon));
  const gateway = new Gateway(connection, timeline);
  const options = Options.fromEnvironment(process.env);

  let mode: DebugMode = 'off';
  let finishing: Promise<void> | undefined;
  const report = async (outcome: Outcome): Promise<void> => {
    const text = mode !== 'off' && timeline.format(mode === 'all');
    // An error in showing the timeline is ignored, because the build's own outcome matters more.
    if (text) await showInProgress(gateway, ownImageOn(await gateway.ping(), options), text).catch(() => undefined);
    await gateway.finish(outcome);
  };
  const finish = (outcome: Outcome): Promise<void> =>
    (finishing ??= report(outcome).then(() => process.exit(0), abandon));
  const fail = (error: unknown): Promise<void> => finish({ error: toStatus(error, mode === 'all') });
  process.on('uncaughtException', (error) => void fail(error));
  try {
    mode = debugModeOf(options);
    gateway.guard = new StallWatch(gateway, options);
    const request = await timeline.during('read the tree', () => openRequest(gateway, options));
    const call = request.options.get('requestid');
    const result =
      call === undefined ? build(request) : (await import('./calls/subrequests')).answerSubrequest(call, request);
    await finish({ result: await result });
  } catch (error) {
    await fail(error);
  }
}
