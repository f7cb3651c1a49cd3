import { SBOM_FILE, sbomState } from '../packaging/graph/products';
import { selectPackageFiles } from '../compiler/package-files';
import { imageConfig } from '../compiler/image-config';
import { CAPABILITY, type CompileOptions } from '../compiler/options';
import type { Attestations, Result } from '../generated/messages';
import { distinct, Diagnostics } from '../diagnostics/diagnostics';
import { contextsFed, type Plan, planTarget } from '../recipes/plan/plan';
import { native } from '../recipes/format/platform';
import { plainValues } from '../recipes/expand/variables';
import type { NamedContexts } from './context/named-contexts';
import { sendWarnings } from './reporting';
import type { BuildRequest } from './request';
import { solve } from './solve';

/** The contexts that stand in for a stage or an image: those that no `context` dependency of the target asks for. */
function replacementsOf({ options, catalogs, workerPlatform, namedContexts }: BuildRequest): NamedContexts {
  if (namedContexts.isEmpty) return namedContexts;
  const target = options.get('target');
  return namedContexts.without(
    options
      .platforms(workerPlatform)
      .flatMap((platform) => contextsFed(catalogs, { target, platforms: native(platform) })),
  );
}

/** One plan for each platform that is asked for. */
async function planAll(
  { options, catalogs, workerPlatform }: BuildRequest,
  replacements: NamedContexts,
): Promise<Plan[]> {
  const diagnostics = new Diagnostics();
  const plans: Plan[] = [];
  for (const platform of options.platforms(workerPlatform)) {
    await planTarget(catalogs, {
      target: options.get('target'),
      platforms: native(platform),
      isReplaced: (pkg) => replacements.find(pkg.name, pkg.platforms.target) !== undefined,
    }).then(
      (plan) => plans.push(plan),
      (error: unknown) => diagnostics.record(error),
    );
  }
  diagnostics.throwErrors();
  return plans;
}

export async function build(request: BuildRequest): Promise<Result> {
  const { options, capabilities, context, workerPlatform, namedContexts } = request;
  const replacements = replacementsOf(request);
  const plans = await planAll(request, replacements);
  const asked = options.build();
  const warnings = distinct(plans.flatMap((plan) => plan.warnings));
  const canLimit = capabilities.has(CAPABILITY.resources);
  if (asked.container?.resources && !canLimit)
    warnings.push({ code: 'IgnoredOption', message: 'this BuildKit is too old for --resource, so no limit applies' });
  await sendWarnings(request, warnings);
  const packageFiles = context.select(selectPackageFiles(plans, request.ignored));
  const compileOptions: CompileOptions = {
    ...asked,
    container: canLimit ? asked.container : { ...asked.container, resources: undefined },
    showPlatform: plans.length > 1,
    capabilities,
    workerPlatform,
    namedContext: namedContexts.find,
    replacement: replacements.find,
    ownImage: request.ownImage,
    context: () => packageFiles,
  };
  const refs = await solve(request, plans, compileOptions);
  return { ...toResult(request, plans, refs), attestations: await attest(request, plans) };
}

/** With `--sbom`, our document is attached. BuildKit then pulls no scanner. */
async function attest({ gateway, options }: BuildRequest, plans: readonly Plan[]): Promise<Result['attestations']> {
  const asked = options.get('attest:sbom') ?? options.get('build-arg:BUILDKIT_ATTEST_SBOM');
  if (asked === undefined || /(^|,)generator=/.test(asked)) return {};
  const entries = plans.map(async (plan) => {
    const ref = { id: await gateway.solve(sbomState(plan, options.build())) };
    const attestation = {
      ref,
      path: SBOM_FILE,
      predicateType: 'https://spdx.dev/Document',
      metadata: { reason: Buffer.from('sbom') },
    };
    return [plan.root.platforms.target.id, { attestations: [attestation] }] as [string, Attestations];
  });
  return Object.fromEntries(await Promise.all(entries));
}

function toResult({ options, catalogs }: BuildRequest, plans: readonly Plan[], refs: readonly string[]): Result {
  const json = (value: object): Buffer => Buffer.from(JSON.stringify(value));
  const multiPlatform = options.isMultiPlatform(plans.length);
  const labels = plainValues(catalogs.tree.pkgfile?.labels);
  const platforms = plans.map(({ root }) => root.platforms.target);
  const described = platforms.map(({ id, os, architecture, variant }) => ({
    ID: id,
    Platform: { os, architecture, variant },
  }));
  const metadata: Record<string, Buffer> = { 'refs.platforms': json({ Platforms: described }) };
  // Exporters read a number from the build argument themselves, but must be told the time of a context.
  const { sourceDateEpoch } = options.build();
  if (sourceDateEpoch !== undefined) metadata['source.date.epoch'] = Buffer.from(String(sourceDateEpoch));
  for (const plan of plans) {
    metadata[`containerimage.config${multiPlatform ? `/${plan.root.platforms.target.id}` : ''}`] = json(
      imageConfig(plan.root, labels, options.withPrefix('label:')),
    );
  }
  if (!multiPlatform) return { metadata, ref: { id: refs[0] } };
  return { metadata, refs: { refs: Object.fromEntries(platforms.map(({ id }, index) => [id, { id: refs[index] }])) } };
}
