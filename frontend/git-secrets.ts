import { randomUUID } from 'node:crypto';
import { clonesInStep } from '../compiler/download';
import { gitSecretsFor } from '../compiler/git-credentials';
import { runBusybox } from '../compiler/helper';
import type { Mount } from '../llb/exec';
import { SCRATCH } from '../llb/state';
import type { Source } from '../recipes/format/source';
import type { BuildRequest } from './request';

/**
 * Finds out which git secrets for these sources the client has provided. A frontend cannot see secrets, so a build step
 * checks.
 */
export async function givenGitSecrets(request: BuildRequest, sources: readonly Source[]): Promise<Set<string>> {
  const cloned = sources.filter((source) => source.kind === 'git' && clonesInStep(source, request.capabilities));
  const addresses = cloned.flatMap((source) => source.addresses);
  const ids = [...new Set(addresses.flatMap(({ value }) => gitSecretsFor(value)))];
  if (ids.length === 0) return new Set();
  const mounts: Mount[] = [
    ...ids.map((id, index): Mount => ({ type: 'secret', id, target: `/secrets/${index}`, optional: true })),
    { type: 'write', target: '/out', state: SCRATCH },
  ];
  // A secret's presence is no part of a cache key, so the last argument differs in every build.
  const args = ['sh', '-c', 'echo /secrets/* > /out/given', randomUUID()];
  const listed = runBusybox(request, args, mounts, { name: '[internal] look for git secrets' }).written('/out');
  const given = (await request.gateway.readFile(await request.gateway.solve(listed), 'given')).toString().split(/\s+/);
  return new Set(ids.filter((_, index) => given.includes(`/secrets/${index}`)));
}
