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
    // Warnings are not read with an imported cache: it may hold only the result, and reading them would rebuild their
    // steps.
    const packagingWarnings = cacheImports.length > 0 ? [] : compiled.flatMap((result) => result.packagingWarnings);
    const solveAll = (evaluate: boolean): Promise<string[]> =>
      Promise.all(compiled.map(({ state }) => gateway.solve(state, { cacheImports, evaluate })));
    if (downloads.length === 0 && packagingWarnings.length === 0) return solveAll(false);
    try {
      const refs = await solveAll(true);
      await sendWarnings(request, await readPackagingWarnings(gateway, packagingWarnings));
      return refs;
    } catch (error) {
      // Any other failure is handed back unevaluated, so that the client can open a shell in it. The daemon runs
      // nothing twice.
      if (!(await failures.canRetry(error, downloads))) return solveAll(false);
    }
  }
}
