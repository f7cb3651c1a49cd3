// A client writes a result over its output folder, and the new index would drop the packages of earlier builds.
// A frontend is not told that folder, so it looks at the one that melange writes by default.
import type { State } from '../llb/state';
import { packageArchitecture } from '../recipes/format/platform';
import type { Plan } from '../recipes/plan/plan';
import { Snapshot } from './gateway/snapshot';
import type { BuildRequest } from './request';

const FOLDER = 'packages';

/** The APKs that the new repository must list too. A tree that names the folder itself has said what the folder is. */
export async function earlierOutput(
  { gateway, context }: BuildRequest,
  { product, apk, platforms }: Plan,
): Promise<{ readonly state: State; readonly folder: string } | undefined> {
  const isNamed = apk?.published !== undefined || apk?.repositories.some(({ location }) => location === FOLDER);
  if (product !== 'apk' || isNamed || context.remote) return undefined;
  const folder = `${FOLDER}/${packageArchitecture(platforms.target)}`;
  const state = context.select(`earlier ${folder}`, { include: [`${folder}/*.apk`], exclude: [] });
  const entries = await new Snapshot(gateway, state).listIfPresent(folder);
  return entries.some(({ name }) => name.endsWith('.apk')) ? { state, folder } : undefined;
}
