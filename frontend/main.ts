import { Duplex } from 'node:stream';
import type { Outcome } from '../generated/messages';
import { build } from './build';
import { Gateway } from './gateway';
import { GrpcChannel } from './grpc';
import { Options } from './options';
import { toStatus } from './reporting';
import { openSession } from './session';

/** Serves one build. Stdin and stdout are the connection to the daemon, so nothing else may use them. */
export async function runFrontend(): Promise<void> {
  const abandon = (): never => process.exit(1);
  process.stdin.on('end', abandon);
  process.on('SIGTERM', abandon).on('SIGINT', abandon);
  const gateway = new Gateway(
    new GrpcChannel(Duplex.from({ readable: process.stdin, writable: process.stdout }), abandon),
  );

  let finishing: Promise<void> | undefined;
  const finish = (outcome: Outcome): Promise<void> =>
    (finishing ??= gateway.finish(outcome).then(() => process.exit(0), abandon));
  process.on('uncaughtException', (error) => void finish({ error: toStatus(error) }));
  try {
    const session = await openSession(gateway, new Options(process.env));
    const request = session.options.get('requestid');
    const result =
      request === undefined ? build(session) : (await import('./subrequests')).answerSubrequest(request, session);
    await finish({ result: await result });
  } catch (error) {
    await finish({ error: toStatus(error) });
  }
}
