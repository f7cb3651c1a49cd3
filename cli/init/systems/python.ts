// Python's build backends, with the requirements from pip, uv or Poetry.
import { posix } from 'node:path';
import { itemsOf, type Table, tableOf, textIn, textsIn } from '../../../lib/io/tables';
import { LINUX, specialized } from '../../../lib/python/markers';
import { parseRequirement } from '../../../lib/python/requirement';
import type { Contents } from '../contents';
import { manifestOf } from '../manifests';
import { type PythonRelease, PythonIndex, requirementsFileOf } from '../python-index';
import { buildRequirementsOf, requirementsOf } from '../python-requirements';
import { type BuildSystem, type LockHelpers, missingLockNote } from './system';

const LOCK_COMMAND = 'pip-compile --generate-hashes';
const [RUN_FILE, BUILD_FILE] = ['requirements.txt', 'build-requirements.txt'];
/** The version of Python to lock for, if the tree's repositories do not tell theirs. */
const USUAL_PYTHON = '3.11';
const COMPILERS = {
  apk: ['build-base', 'python3-dev'],
  deb: ['gcc', 'g++', 'libc6-dev', 'python3-dev'],
  rpm: ['gcc', 'gcc-c++', 'python3-devel'],
};

/** Whether Python's build backend drives Cargo, CMake or Meson, so that their files are not the project's build system. */
export const hasNativeBackend = (contents: Contents): boolean =>
  /\b(maturin|setuptools.rust|scikit.build|meson.python)\b/.test(
    textsIn(manifestOf(contents, 'pyproject.toml', 'build-system').requires).join(),
  );

const hasCode = ({ paths }: Contents): boolean =>
  [...paths].some((path) => /^(?!(tests?|docs?|examples?)\/).*\.(c|cc|cpp|pyx|rs)$/.test(path));

/** The releases in a uv.lock or a poetry.lock that the project may run with on Linux. */
function lockedReleases(
  contents: Contents,
  file: string,
  direct: readonly string[],
): { name: string; version: string }[] {
  const entries = itemsOf(manifestOf(contents, file).package).map(tableOf);
  const plain = (name: unknown): string => parseRequirement(String(name))?.name ?? '';
  const names = new Set(direct.map(plain));
  // Names are added to the set during the loop, which then visits them too.
  for (const name of names)
    for (const { dependencies } of entries.filter((entry) => plain(entry.name) === name))
      for (const one of Array.isArray(dependencies)
        ? dependencies.map(tableOf)
        : Object.entries(tableOf(dependencies)).map(([key, value]): Table => ({ ...tableOf(value), name: key }))) {
        const marker = parseRequirement(`any; ${textIn(one.marker ?? one.markers) ?? ''}`)?.marker ?? [];
        if (specialized(marker, { values: LINUX, extras: [] }).length > 0) names.add(plain(one.name));
      }
  return entries.flatMap(({ name, version }) =>
    names.has(plain(name)) && typeof version === 'string' ? { name: plain(name), version } : [],
  );
}

export function python(contents: Contents): BuildSystem {
  const { paths, texts } = contents;
  const isOfPoetry = /^\[tool\.poetry[\].]/m.test(texts.get('pyproject.toml') ?? '');
  const tool =
    (isOfPoetry ? ['poetry', 'uv'] : ['uv', 'poetry']).find((name) => paths.has(`${name}.lock`)) ??
    (/--hash/.test(texts.get(RUN_FILE) ?? '') ? 'pip' : undefined);
  const crates = (hasNativeBackend(contents) ? [...paths] : [])
    .filter((path) => posix.basename(path) === 'Cargo.lock')
    .sort((a, b) => a.length - b.length)[0];
  const forBuild = buildRequirementsOf(contents);
  // These plugins take the version from git, or else from the PKG-INFO of a source distribution.
  const needsVersion = !paths.has('PKG-INFO') && /setuptools.scm|hatch.vcs/.test(forBuild.join());
  const stepsWith = (hasBuildFile: boolean): object[] => [
    ...(needsVersion
      ? [
          {
            prepare: [
              `printf 'Metadata-Version: 2.1\\nName: %s\\nVersion: %s\\n' "$PKG_NAME" "$PKG_VERSION" | sed '/^Version/s/_git/.post/' > PKG-INFO`,
            ],
          },
        ]
      : []),
    {
      prefetch: [
        tool ?? { tool: 'pip', path: '/pkg' },
        ...(hasBuildFile ? [{ tool: 'pip', path: '/pkg', file: BUILD_FILE }] : []),
        ...(crates ? [crates.includes('/') ? { tool: 'cargo', path: posix.dirname(crates) } : 'cargo'] : []),
      ],
    },
    { uses: 'python/build' },
    { uses: 'python/install', with: tool ? undefined : { requirements: `/pkg/${RUN_FILE}` } },
  ];
  const lock = async ({ get, versionOf }: LockHelpers): Promise<Partial<BuildSystem>> => {
    const known = await versionOf('python3');
    const index = new PythonIndex(get, known ?? USUAL_PYTHON);
    const direct = [
      ...requirementsOf(contents),
      ...Object.keys(manifestOf(contents, 'pyproject.toml', 'tool', 'poetry', 'dependencies')),
    ];
    const pinned =
      tool === 'pip'
        ? Array.from(
            (texts.get(RUN_FILE) ?? '').matchAll(/^([\w.-]+)(?:\[.*\])?==([\w.!+]+)/gm),
            ([, name = '', version = '']) => ({ name, version }),
          )
        : lockedReleases(contents, `${tool}.lock`, direct);
    const toRun = tool ? [] : await index.resolve(requirementsOf(contents));
    const releases: PythonRelease[] = tool ? await index.releasesAmong(pinned) : toRun;
    const sources = await Promise.all(releases.filter(({ hasWheel }) => !hasWheel).map((one) => index.sourcesOf(one)));
    const toBuild = await index.resolve([forBuild, ...sources.map(buildRequirementsOf)].flat());
    return {
      steps: stepsWith(true),
      moreTools: [contents, ...sources].some(hasCode) ? COMPILERS : undefined,
      files: { [BUILD_FILE]: requirementsFileOf(toBuild), ...(!tool && { [RUN_FILE]: requirementsFileOf(toRun) }) },
      notes: known
        ? []
        : [
            `the requirements are locked for Python ${USUAL_PYTHON}; if the root has another, renew them with \`${LOCK_COMMAND}\``,
          ],
    };
  };
  return {
    name: 'Python',
    steps: stepsWith(false),
    tools: ['py3-pip', 'py3-setuptools', 'py3-wheel', ...(crates ? ['cmd:cargo'] : [])],
    moreTools: hasCode(contents) ? COMPILERS : undefined,
    outputs: ['.venv', '**/__pycache__', ...(crates ? ['target'] : [])],
    notes: [
      ...(tool ? [] : [missingLockNote(RUN_FILE, LOCK_COMMAND)]),
      `the root must have the build requirements: ${forBuild.join(', ')}`,
    ],
    lock,
  };
}
