// The answers to `docker buildx build --call=…`.
import type { Location, Result } from '../../generated/messages';
import { toRange } from '../../llb/definition';
import type { Ssh } from '../../recipes/format/mounts';
import { allSteps, type Package } from '../../recipes/expand/package';
import { isWarningCode, WARNING_CODES } from '../../lib/diagnostics/codes';
import {
  describeBriefly,
  describeWithCode,
  type Diagnostic,
  Diagnostics,
  distinct,
  isWarning,
} from '../../lib/diagnostics/diagnostics';
import { groupBy } from '../../lib/io/groups';
import { joinFindings, partsOfTarget } from '../../planner/distributions';
import { inspectTree, partsToInspect } from '../../planner/inspect';
import { isFor } from '../../recipes/expand/on-distribution';
import type { Distribution } from '../../recipes/format/distribution';
import { Place, type SourceFile } from '../../lib/diagnostics/place';
import { native, type Platforms } from '../../recipes/format/platform';
import { DaemonError } from '../../daemon/daemon-error';
import { errorDetail, sourceInfoJson } from '../reporting';
import type { BuildRequest } from '../request';
import { buildArgumentsOf } from './used-arguments';

const VERSION = '1.0.0';
const UNIMPLEMENTED = 12;

interface Answer {
  readonly json: object;
  readonly text: string;
  readonly statusCode?: number;
}

/** Assigns an index to each source file that an answer's locations refer to. */
class Sources {
  private readonly indexes = new Map<SourceFile, number>();

  locate(place: Place): Location {
    const span = place.span();
    if (!this.indexes.has(span.file)) this.indexes.set(span.file, this.indexes.size);
    return { sourceIndex: this.indexes.get(span.file), ranges: [toRange(span)] };
  }

  get files(): SourceFile[] {
    return [...this.indexes.keys()];
  }

  get contents(): string[] {
    return this.files.map(({ text }) => Buffer.from(text).toString('base64'));
  }
}

function table(rows: readonly (readonly string[])[]): string {
  const width = rows.reduce((widest, [first = '']) => Math.max(widest, first.length), 0);
  return rows.map(([first = '', ...rest]) => `${[first.padEnd(width), ...rest].join('  ').trimEnd()}\n`).join('');
}

function platformsOf({ options, workerPlatform }: BuildRequest): Platforms[] {
  return options.platforms(workerPlatform).map(native);
}

function descriptionOf(pkg: Package): string {
  return pkg.recipe.description?.value ?? `from ${pkg.recipe.at.origin.file.path}`;
}

function throwErrors(found: readonly (readonly [Distribution, readonly Diagnostic[]])[]): void {
  const diagnostics = new Diagnostics();
  diagnostics.add(joinFindings(found));
  diagnostics.throwErrors();
}

/** Lists each package once. Its description names the distributions that it can be built for. */
function targets(request: BuildRequest): Answer {
  const all = request.catalogs.distributions.map((one) => request.catalogs.in(one));
  const packages = all
    .flatMap((catalogs) => platformsOf(request).flatMap((platforms) => catalogs.for(platforms).all()))
    .filter(({ recipe, distribution }) => isFor(recipe, distribution));
  throwErrors(all.map((catalogs) => [catalogs.distribution, catalogs.errors()]));
  const sources = new Sources();
  const list = [...groupBy(packages, ({ name }) => name)]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, same]) => {
      const pkg = same.findLast(({ distribution }) => distribution === same[0].distribution) ?? same[0];
      const names = [...new Set(same.map(({ distribution }) => distribution.name))];
      return {
        name,
        description: descriptionOf(pkg) + (pkg.distribution.format ? ` (for ${names.join(', ')})` : ''),
        base: pkg.rootImage?.reference.value ?? pkg.recipe.variant,
        location: sources.locate(pkg.at),
      };
    });
  return {
    json: { targets: list, sources: sources.contents },
    text: table([['TARGET', 'DESCRIPTION'], ...list.map(({ name, description }) => [name, description])]),
  };
}

async function outline(request: BuildRequest): Promise<Answer> {
  const { catalogs, options, workerPlatform } = request;
  const name = options.get('target');
  const platforms = platformsOf(request)[0] ?? native(workerPlatform);
  const parts = (name ? partsOfTarget : partsToInspect)(catalogs, name, platforms);
  const packages: Package[] = [];
  const found: [Distribution, Diagnostic[]][] = [];
  for (const part of parts) {
    const { stages, diagnostics } = await inspectTree(part.catalogs, platforms, part.target);
    for (const { pkg } of stages) packages.push(pkg);
    found.push([part.catalogs.distribution, diagnostics.errors]);
  }
  throwErrors(found);
  const sources = new Sources();
  const args = Array.from(await buildArgumentsOf(catalogs.tree, packages), ([argument, at]) => ({
    name: argument,
    value: catalogs.buildArgs.get(argument),
    description: `read in ${at.origin.file.path}`,
    location: sources.locate(at),
  }));
  const credentials = (key: 'secrets' | 'ssh'): { name: string; required: boolean; location: Location }[] => {
    const all = packages.flatMap(allSteps).flatMap((step): readonly Pick<Ssh, 'id' | 'optional'>[] => step[key]);
    const distinctIds = new Map(
      all
        .toSorted((a, b) => Number(b.optional) - Number(a.optional))
        .map((credential) => [credential.id.value, credential]),
    );
    return Array.from(distinctIds.values(), ({ id, optional }) => ({
      name: id.value,
      required: !optional,
      location: sources.locate(id.at),
    }));
  };
  const [secrets, ssh] = [credentials('secrets'), credentials('ssh')];
  const root = packages.find((pkg) => pkg.name === parts[0]?.target);
  const description = root && descriptionOf(root);
  const rows = [['BUILD ARG', 'VALUE'], ...args.map((argument) => [argument.name, argument.value ?? ''])];
  for (const [heading, all] of [
    ['SECRET', secrets],
    ['SSH', ssh],
  ] as const) {
    if (all.length > 0)
      rows.push(
        [''],
        [heading, 'REQUIRED'],
        ...all.map((credential) => [credential.name, String(credential.required)]),
      );
  }
  return {
    json: { name, description, args, secrets, ssh, sources: sources.contents },
    text: `TARGET: ${name ?? '(all)'}\n\n${table(rows)}`,
  };
}

async function lint(request: BuildRequest): Promise<Answer> {
  const found: [Distribution, Diagnostic[]][] = [];
  for (const platforms of platformsOf(request)) {
    const refused = new Diagnostics();
    const parts = refused.attempt(() => partsToInspect(request.catalogs, request.options.get('target'), platforms));
    if (!parts) found.push([request.catalogs.distribution, refused.errors]);
    for (const { catalogs, target } of parts ?? []) {
      const { diagnostics } = await inspectTree(catalogs, platforms, target);
      found.push([catalogs.distribution, [...diagnostics.warnings, ...diagnostics.errors]]);
    }
  }
  const diagnostics = distinct(joinFindings(found));
  const sources = new Sources();
  const locate = (at = Place.ofPath(request.context.pkgfile.path)): Location => sources.locate(at);
  // buildx heads every excerpt with the Pkgfile's name, so the detail repeats the true place.
  const warnings = diagnostics.flatMap(({ code, message, at }) =>
    isWarningCode(code)
      ? [
          {
            ruleName: code,
            description: WARNING_CODES[code],
            detail: describeBriefly({ code, message, at }),
            location: locate(at),
          },
        ]
      : [],
  );
  const errors = diagnostics.filter((diagnostic) => !isWarning(diagnostic));
  const buildError = errors[0] && { message: errors.map(describeWithCode).join('\n'), location: locate(errors[0].at) };
  return {
    json: { warnings, buildError, sources: sources.files.map(sourceInfoJson) },
    text: diagnostics.map((diagnostic) => `${describeWithCode(diagnostic)}\n`).join(''),
    statusCode: diagnostics.length > 0 ? 1 : 0,
  };
}

function list(): Answer {
  const json = Array.from(REQUESTS, ([name, { description }]) => ({
    name,
    version: VERSION,
    type: 'rpc',
    description,
  }));
  return {
    json,
    text: table([
      ['NAME', 'DESCRIPTION'],
      ...json.map(({ name, description }) => [name.replace('frontend.', ''), description]),
    ]),
  };
}

const REQUESTS = new Map<string, { description: string; answer: (request: BuildRequest) => Answer | Promise<Answer> }>([
  ['frontend.targets', { description: 'List the packages', answer: targets }],
  ['frontend.outline', { description: 'List what a target takes from the command line', answer: outline }],
  ['frontend.lint', { description: 'Check the recipes without building', answer: lint }],
  ['frontend.subrequests.describe', { description: 'List these requests', answer: list }],
]);

export async function answerSubrequest(name: string, request: BuildRequest): Promise<Result> {
  const call = REQUESTS.get(name);
  if (!call) {
    throw new DaemonError({
      code: UNIMPLEMENTED,
      message: `unsupported request ${name}`,
      details: [errorDetail('Subrequest', { name })],
    });
  }
  const { json, text, statusCode } = await call.answer(request);
  const values = {
    'result.json': JSON.stringify(json, null, 2),
    'result.txt': text,
    version: VERSION,
    'result.statuscode': statusCode?.toString(),
  };
  return {
    metadata: Object.fromEntries(
      Object.entries(values).flatMap(([key, value]) => (value === undefined ? [] : [[key, Buffer.from(value)]])),
    ),
  };
}
