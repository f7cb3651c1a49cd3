import { posix } from 'node:path';
import { type Built, built } from '../../compiler/follow-ups';
import { type Mounter, mountingOnce } from '../../compiler/helper';
import { mountIndexes } from '../../roots/apk/indexes';
import { inBatches } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import type { Output } from '../../llb/state';
import { packageArchitecture } from '../../recipes/format/platform';
import type { Plan } from '../../recipes/plan/plan';
import { publishedSetOf } from '../../roots/apk/repositories';
import { SIGNING_SECRET } from '../contract/names';
import type { IndexSpec } from '../contract/specs';
import type { Packed } from '../format';
import { repositoryState, signingMeta } from '../repository';
import { packagingStep } from '../step';

/**
 * Builds an APK repository: the files of the unpublished packages, and an index of both the new and the published
 * packages.
 */
export function apkRepository(plan: Plan, parts: readonly Packed[], compiled: CompiledStages): Built {
  const {
    targets: [root],
    publicKey,
  } = plan;
  const context = contextOf(root, compiled.options, plan.name);
  const { progress, options } = context;
  const architecture = packageArchitecture(root.platforms.target);
  const key = (mount: Mounter): IndexSpec['key'] =>
    publicKey && { name: publicKey.name, pem: publicKey.pem, secret: mount.secret(SIGNING_SECRET) };
  const signing = signingMeta(plan, 'APKINDEX', context);
  const batches = inBatches(parts).map((batch) => {
    const mountParts = (eachTime: Mounter): string[] => {
      const mount = mountingOnce(eachTime);
      return batch.map(({ state, folder = '' }) => posix.join(mount.read(state), folder));
    };
    const index = packagingStep(
      'index',
      (mount) => ({ parts: mountParts(mount), key: key(mount) }),
      signing,
      context,
    ).out;
    const meta = progress.work('repository', architecture, root.at);
    const files = packagingStep(
      'repository',
      (mount) => ({ parts: mountParts(mount), index: mount.read(index), architecture }),
      meta,
      context,
    ).out;
    return { index, files };
  });

  const earlier = plan.published?.exists ? publishedSetOf(plan.distribution, plan.platforms.target) : undefined;
  const kept = options.earlierOutput;
  const joined = (): Output =>
    packagingStep(
      'join',
      (mount) => ({
        indexes: batches.map(({ index }) => mount.read(index)),
        published: earlier && mountIndexes(earlier, options, mount),
        earlierOutput: kept && { path: mount.part(kept.state, kept.folder), shownAs: kept.folder },
        architecture,
        key: key(mount),
      }),
      signing,
      context,
    ).out;
  const layers = [
    ...batches.map(({ files }) => files),
    ...(batches.length === 1 && !earlier && !kept ? [] : [joined()]),
  ];
  return built(repositoryState(layers, context), parts);
}
