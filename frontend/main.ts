import type { Outcome } from '../generated/messages';
import { build } from './build';
import { Connection } from './gateway/connection';
import { Gateway } from './gateway/gateway';
import { Options } from './options';
import { toStatus } from './reporting';
import { openRequest } from './request';

/** Serves one build. Stdin and stdout are the connection to the daemon, so nothing else may use them. */
export async function runFrontend(): Promise<void> {
  const abandon = (): never => process.exit(1);
  process.stdin.on('end', abandon);
  process.on('SIGTERM', abandon).on('SIGINT', abandon);
  const gateway = new Gateway(await Connection.open(process.stdin, process.stdout, abandon));

  let finishing: Promise<void> | undefined;
  const finish = (outcome: Outcome): Promise<void> =>
    (finishing ??= gateway.finish(outcome).then(() => process.exit(0), abandon));
  process.on('uncaughtException', (error) => void finish({ error: toStatus(error) }));
  try {
    const request = await openRequest(gateway, Options.fromEnvironment(process.env));
    const call = request.options.get('requestid');
    const result =
      call === undefined ? build(request) : (await import('./calls/subrequests')).answerSubrequest(call, request);
    await finish({ result: await result });
  } catch (error) {
    await finish({ error: toStatus(error) });
  }
}
