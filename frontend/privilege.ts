import type { Diagnostic } from '../lib/diagnostics/diagnostics';
import { exec } from '../llb/exec';
import { allSteps } from '../recipes/expand/package';
import { packagesWithWork, type Plan } from '../recipes/plan/plan';
import { DaemonError } from '../daemon/daemon-error';
import type { BuildRequest } from './request';

const ENTITLEMENT = 'security.insecure';

/**
 * Finds out whether the build has the `security.insecure` entitlement, if any step asks for privileges. A frontend is
 * not told its entitlements, so this runs a trivial privileged step.
 */
export async function askForPrivilege(
  { gateway, ownImage, workerPlatform: platform }: BuildRequest,
  plans: readonly Plan[],
): Promise<{ allowsPrivilege: boolean; warnings: Diagnostic[] }> {
  const steps = plans.flatMap(packagesWithWork).flatMap(allSteps);
  const places = [...new Set(steps.flatMap((step) => step.wantsPrivilege ?? []))];
  if (places.length === 0) return { allowsPrivilege: false, warnings: [] };
  const command = { args: ['/bin/busybox', 'true'], platform, network: 'none', isPrivileged: true } as const;
  try {
    await gateway.solve(exec(ownImage(), command, { name: `[internal] try ${ENTITLEMENT}` }).root, { evaluate: true });
    return { allowsPrivilege: true, warnings: [] };
  } catch (error) {
    if (!(error instanceof DaemonError && error.message.includes(`${ENTITLEMENT} is not allowed`))) throw error;
    const message = `the steps run without these capabilities; to give them, pass --allow ${ENTITLEMENT}`;
    return { allowsPrivilege: false, warnings: places.map((at) => ({ code: 'IgnoredKey', message, at })) };
  }
}
