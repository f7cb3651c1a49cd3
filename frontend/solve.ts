import { compile } from '../packaging/graph/products';
import type { CompileOptions } from '../compiler/options';
import type { Plan } from '../recipes/plan/plan';
import { DownloadFailures } from './downloads';
import { readPackagingWarnings } from './packaging-warnings';
import { sendWarnings } from './reporting';
import type { BuildRequest } from './request';

/** Returns a ref for each plan. We wait for the build only to look after downloads and to pass on its warnings. */
export async function solve(
  request: BuildRequest,
  plans: readonly Plan[],
  compileOptions: CompileOptions,
): Promise<string[]> {
  const { gateway, options } = request;
  const failures = new DownloadFailures(gateway);
  const cacheImports = options.cacheImports();
  for (;;) {
    const failedAddresses = new Set(failures.errors.keys());
    const compiled = plans.map((plan) => compile(plan, { ...compileOptions, failedAddresses }));
    const downloads = compiled.flatMap((result) => result.downloads);
    // An imported cache may hold the result alone, and nothing is to be rebuilt for the sake of a warning.
    const packagingWarnings = cacheImports.length > 0 ? [] : compiled.flatMap((result) => result.packagingWarnings);
    const solveAll = (evaluate: boolean): Promise<string[]> =>
      Promise.all(compiled.map(({ state }) => gateway.solve(state, { cacheImports, evaluate })));
    if (downloads.length === 0 && packagingWarnings.length === 0) return solveAll(false);
    try {
      const refs = await solveAll(true);
      await sendWarnings(request, await readPackagingWarnings(gateway, packagingWarnings));
      return refs;
    } catch (error) {
      // The client must meet any other failure itself, to open a shell in it. The daemon remembers it, and runs nothing twice.
      if (!(await failures.canRetry(error, downloads))) return solveAll(false);
    }
  }
}
