// Converts a compiled melange file to the JSON that `melange compile` prints. Most keys are left out if they are empty.
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { type CompiledFile, type CompiledMember, runs } from '../../recipes/melange/compile';
import type { CompiledStep } from '../../recipes/melange/compile-steps';
import type { MelangeEnvironment } from '../../recipes/melange/format/environment';
import { BUILD_ACCOUNT } from '../../recipes/melange/root';
import { printScript } from './print-script';

type Json = Record<string, unknown>;

/** For each mapping, the keys that melange prints even if they are empty. */
const ALWAYS: Partial<Record<string, Json>> = {
  copyright: { license: '' },
  scriptlets: { trigger: {} },
  'var-transforms': { from: '', match: '', replace: '', to: '' },
  update: { enabled: false },
  'release-monitor': { identifier: 0 },
  github: { identifier: '' },
  oci: { identifier: '' },
  'version-transform': { match: '', replace: '' },
  version_data: { version_format: '', sources: null },
  sources: { name: '', stream: '' },
};

const isEmpty = (value: unknown): boolean => !value || (Array.isArray(value) && value.length === 0);
const compact = (json: Json): Json => Object.fromEntries(Object.entries(json).filter(([, value]) => !isEmpty(value)));
const sorted = <Value>(entries: Iterable<readonly [string, Value]>): Json | undefined => {
  const all = [...entries].sort(([a], [b]) => (a < b ? -1 : 1));
  return all.length > 0 ? Object.fromEntries(all) : undefined;
};
const texts = (all: readonly LocatedString[]): string[] => all.map(({ value }) => value);

/** Copies a part of the parsed file as plain data, without source locations. */
function plain(part: unknown, key = ''): unknown {
  if (typeof part !== 'object' || part === null) return part;
  if (Array.isArray(part)) return part.map((item) => plain(item, key));
  if (part instanceof Map) return sorted(Array.from(part, ([name, item]) => [name as string, plain(item)]));
  if (!('given' in part)) return 'value' in part ? part.value : part;
  const keys = [...(part.given as ReadonlyMap<string, Place>).keys()];
  return {
    ...ALWAYS[key],
    ...compact(Object.fromEntries(keys.map((name) => [name, plain((part as Json)[name], name)]))),
  };
}

/**
 * One step as JSON. `inherited` are the variables of the enclosing steps, which melange shows only in the file's own
 * steps.
 */
async function stepJson(
  step: CompiledStep,
  depth: number,
  inherited?: ReadonlyMap<string, LocatedString>,
): Promise<Json> {
  const environment = new Map([...(inherited ?? []), ...step.environment]);
  const hasValues = depth > 0 || step.given.has('with');
  const values = [...step.values].filter(
    ([name, { value }]) => hasValues && value !== (step.inputs.get(name)?.default?.value ?? ''),
  );
  const children: Json[] = [];
  for (const child of step.children)
    children.push(await stepJson(child, depth + 1, inherited && !step.uses ? environment : undefined));
  return compact({
    if: step.if?.value,
    name: step.name?.value,
    uses: step.uses?.value,
    with: sorted(values.map(([name, { value }]) => [name, value])),
    runs: step.runs && (await printScript(step.runs)),
    pipeline: children,
    // melange moves the needs of top-level steps into the root's packages, and leaves those of nested steps in place.
    needs: step.needs && (depth > 0 || !runs(step)) && { Packages: step.needs.length > 0 ? texts(step.needs) : null },
    label: step.label?.value,
    assertions: plain(step.assertions),
    'working-directory': step['working-directory']?.value,
    environment: plain(environment),
  });
}

async function stepsJson(steps: readonly CompiledStep[], isBuild: boolean): Promise<Json[]> {
  const all: Json[] = [];
  for (const step of steps) all.push(await stepJson(step, 0, isBuild ? new Map() : undefined));
  return all;
}

function environmentJson(written: MelangeEnvironment | undefined, packages: readonly string[], more: Json = {}): Json {
  const json = (plain(written) ?? {}) as Json;
  const { users = [], groups = [] } = written?.accounts ?? {};
  const { name, id } = BUILD_ACCOUNT;
  const user = users.some(({ username }) => username?.value === name) ? [] : [{ username: name, uid: id, gid: id }];
  const group = groups.some(({ groupname }) => groupname?.value === name)
    ? []
    : [{ groupname: name, gid: id, members: [name] }];
  return {
    ...json,
    contents: compact({ ...(json.contents as Json), packages }),
    entrypoint: json.entrypoint ?? {},
    accounts: {
      ...(json.accounts as Json),
      users: [...(plain(users) as Json[]), ...user],
      groups: [...(plain(groups) as Json[]), ...group],
    },
    ...more,
  };
}

async function workJson({ steps, test }: CompiledMember): Promise<Json> {
  const testSteps = test && (await stepsJson(test.steps, false));
  return compact({
    pipeline: await stepsJson(steps, true),
    test: test && {
      environment: environmentJson(test.environment, [...new Set(texts(test.packages))].sort()),
      pipeline: testSteps?.length ? testSteps : null,
    },
  });
}

export async function fileJson(
  { file, members: [main, ...parts], packages, environment }: CompiledFile,
  commit: string,
): Promise<Json> {
  const subpackages: Json[] = [];
  for (const part of parts)
    subpackages.push({
      dependencies: {},
      checks: {},
      commit,
      ...(plain({ ...part.written, pipeline: [], test: undefined }) as Json),
      ...(await workJson(part)),
    });
  return {
    package: {
      epoch: 0,
      commit,
      dependencies: {},
      checks: {},
      cpe: {},
      resources: {},
      ...(plain(file.package) as Json),
    },
    environment: environmentJson(file.environment, texts(packages), { environment: sorted(environment) }),
    capabilities: plain(file.capabilities) ?? {},
    ...(await workJson(main)),
    update: plain(file.update, 'update') ?? ALWAYS.update,
    ...compact({
      subpackages,
      vars: plain(file.vars),
      'var-transforms': plain(file['var-transforms'], 'var-transforms'),
      options: plain(file.options),
    }),
  };
}
