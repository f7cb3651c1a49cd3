import { SBOM_FILE, sbomState } from '../compiler/compile';
import { selectPackageFiles } from '../compiler/context';
import { imageConfig } from '../compiler/image-config';
import type { CompileOptions } from '../compiler/options';
import type { Attestations, Result } from '../generated/messages';
import { distinct, Report } from '../recipes/diagnostics';
import { type Plan, planTarget } from '../recipes/plan';
import { native } from '../recipes/platform';
import { plainValues } from '../recipes/variables';
import { sendWarnings } from './reporting';
import type { Session } from './session';
import { solve } from './solve';

/** One plan for each platform that is asked for. */
async function planAll({ options, catalogs, workerPlatform, namedContext }: Session): Promise<Plan[]> {
  const report = new Report();
  const plans: Plan[] = [];
  for (const platform of options.platforms(workerPlatform)) {
    await planTarget(catalogs, {
      target: options.get('target'),
      platforms: native(platform),
      isReplaced: (pkg) => namedContext(pkg.name, pkg.platforms.target) !== undefined,
    }).then(
      (plan) => plans.push(plan),
      (error: unknown) => report.record(error),
    );
  }
  report.throwErrors();
  return plans;
}

export async function build(session: Session): Promise<Result> {
  const { options, capabilities, context, workerPlatform, namedContext } = session;
  const plans = await planAll(session);
  await sendWarnings(session, distinct(plans.flatMap((plan) => plan.warnings)));
  const packageFiles = context.select(selectPackageFiles(plans, session.ignored));
  const compileOptions: CompileOptions = {
    ...options.build(),
    showPlatform: plans.length > 1,
    capabilities,
    workerPlatform,
    namedContext,
    ownImage: session.ownImage,
    context: () => packageFiles,
  };
  const refs = await solve(session, plans, compileOptions);
  return { ...toResult(session, plans, refs), attestations: await attest(session, plans) };
}

/** With `--sbom`, our document is attached. BuildKit then pulls no scanner. */
async function attest({ gateway, options }: Session, plans: readonly Plan[]): Promise<Result['attestations']> {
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

function toResult({ options, catalogs }: Session, plans: readonly Plan[], refs: readonly string[]): Result {
  const json = (value: object): Buffer => Buffer.from(JSON.stringify(value));
  const multiPlatform = options.isMultiPlatform(plans.length);
  const labels = plainValues(catalogs.tree.pkgfile?.labels);
  const platforms = plans.map(({ root }) => root.platforms.target);
  const described = platforms.map(({ id, os, architecture, variant }) => ({
    ID: id,
    Platform: { os, architecture, variant },
  }));
  const metadata: Record<string, Buffer> = { 'refs.platforms': json({ Platforms: described }) };
  for (const plan of plans) {
    metadata[`containerimage.config${multiPlatform ? `/${plan.root.platforms.target.id}` : ''}`] = json(
      imageConfig(plan.root, labels, options.withPrefix('label:')),
    );
  }
  if (!multiPlatform) return { metadata, ref: { id: refs[0] } };
  return { metadata, refs: { refs: Object.fromEntries(platforms.map(({ id }, index) => [id, { id: refs[index] }])) } };
}
