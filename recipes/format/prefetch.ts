// The recipe key `prefetch`, and the specs of the programs that implement it.
import {
  list,
  listOf,
  map,
  oneOf,
  optional,
  record,
  refined,
  required,
  type Shape,
  text,
  textOr,
  type ValueOf,
} from './shape';

const NODE = {
  apk: ['npm', 'git'],
  deb: ['npm', 'git', 'ca-certificates'],
  rpm: ['npm', 'git-core', 'ca-certificates'],
};
const PYTHON = { apk: ['py3-pip'], deb: ['python3-pip'], rpm: ['python3-pip'] };

/** The packages to install for each tool on Alpine, on Debian and on RPM distributions. */
export const PREFETCH_TOOLS = {
  go: { apk: ['go', 'git'], deb: ['golang-go', 'git', 'ca-certificates'], rpm: ['go', 'git-core', 'ca-certificates'] },
  cargo: { apk: ['cargo'], deb: ['cargo', 'ca-certificates'], rpm: ['cargo', 'ca-certificates'] },
  npm: NODE,
  pnpm: NODE,
  yarn: NODE,
  pip: PYTHON,
  uv: PYTHON,
  poetry: PYTHON,
} as const;

export type ToolName = keyof typeof PREFETCH_TOOLS;

/** Maps a `tool` to the tool that delivers its downloads to later steps, such as pip for uv and Poetry. */
export const servingToolOf = (tool: ToolName): ToolName => (tool === 'uv' || tool === 'poetry' ? 'pip' : tool);

const TOOLS_OF_KEYS: Readonly<Record<'file' | 'extras' | 'groups' | 'replace', readonly ToolName[]>> = {
  file: ['pip'],
  extras: ['uv', 'poetry'],
  groups: ['uv', 'poetry'],
  replace: ['go', 'cargo'],
};

const oneShape = textOr(
  'tool',
  refined(
    record('prefetch', {
      tool: required(
        oneOf(...(Object.keys(PREFETCH_TOOLS) as ToolName[])),
        'The tool whose lock file names the dependencies.',
      ),
      path: optional(text, 'The folder of the lock file. Default: the working directory'),
      file: optional(text, 'For pip, the requirements file. Default: requirements.txt'),
      extras: list(text, "For uv and Poetry, the project's extras whose dependencies the package also gets."),
      groups: list(
        text,
        'For uv and Poetry, the groups of dependencies that are also downloaded, such as those of the tests.',
      ),
      replace: map(
        text,
        'For Go and Cargo, modules or crates, each with the version that takes the place of the locked one.',
      ),
    }),
    (prefetch, diagnostics) => {
      for (const [key, tools] of Object.entries(TOOLS_OF_KEYS)) {
        const at = prefetch.given.get(key as keyof typeof TOOLS_OF_KEYS);
        const advice = key === 'file' ? '; name the folder with "path"' : '';
        if (at && !tools.includes(prefetch.tool))
          diagnostics.error('ConflictingKeys', `"${key}" goes only with the tool ${tools.join(' or ')}${advice}`, at);
      }
      for (const [name, version] of prefetch.replace) {
        const [pattern, example] =
          prefetch.tool === 'go' ? [/^v\d+\.\d+\.\d[\w.+-]*$/, 'v1.2.3'] : [/^\d+\.\d+\.\d[\w.+-]*$/, '1.2.3'];
        if (!/^\w[\w.~/@+-]*$/.test(name) || !pattern.test(version.value))
          diagnostics.error('BadValue', `replace: expected a name and an exact version such as ${example}`, version);
      }
      return prefetch;
    },
  ),
);

export type Prefetch = ValueOf<typeof oneShape>;

export const prefetchShape: Shape<readonly Prefetch[]> = {
  schema: { anyOf: [oneShape.schema, listOf(oneShape).schema] },
  read: (node, diagnostics, name) =>
    listOf(oneShape).read(
      node.kind === 'list' ? node : { kind: 'list', items: [node], at: node.at },
      diagnostics,
      name,
    ),
};

/** The files that the step `select` writes for the tool's step. */
export const SELECTED = {
  /** The lock file and the manifests, at their paths below the base folder. */
  project: 'project',
  /** One line for each download, in a form that the tool's script knows. It is missing if there is nothing to download. */
  wanted: 'wanted',
  /** If the lock file cannot be used, the reason. */
  fault: 'fault',
  /** The data from the lock file that pkgsmith's later helper steps need. */
  lock: 'lock.json',
} as const;

/** The folder in which later steps find a tool's dependencies. */
export const prefetchedFolder = (tool: ToolName): string => `/run/pkgsmith/${tool}`;

/**
 * The placeholder registry that npm uses in steps after a `prefetch`. All of its responses are already in npm's cache.
 */
export const OFFLINE_NPM_REGISTRY = 'https://prefetched.invalid/';

/** The output folders of the two steps of one `prefetch`: the step `select`, and the tool's download step. */
export interface FetchedFolders {
  readonly selected: string;
  readonly fetched: string;
}

export interface PrefetchSpecs {
  select: {
    readonly tool: ToolName;
    /**
     * `files` is a folder with the project files that may be relevant, and `base` is that folder's path in the build.
     */
    readonly files: string;
    readonly base: string;
    /** The lock file's folder in the build. */
    readonly directory: string;
    readonly file?: string;
    readonly extras?: readonly string[];
    readonly groups?: readonly string[];
    /** The value of Go's variable GOWORK. */
    readonly workFile?: string;
    /** If this is set, the selected files are for the step that puts these versions into the lock file. */
    readonly replace?: readonly (readonly [name: string, version: string])[];
    /** The build platform's architecture and the target's, as Go names them. */
    readonly architectures: readonly [build: string, target: string];
  };
  /** Unpacks the downloads for a lock file from a package's folder in a source store, if the store has them. */
  restore: { readonly selected: string; readonly store: string };
  /** Writes the downloads as a file of a source store. */
  store: FetchedFolders;
  /** Checks the downloads of all of a tool's `prefetch` steps, and lays them out for later steps. */
  arrange: { readonly tool: ToolName; readonly parts: readonly FetchedFolders[] };
  /** Adds the dependencies to an SPDX document. `owner` is the identifier of their package. */
  sbom: { readonly document: string; readonly parts: readonly (FetchedFolders & { readonly owner: string })[] };
}
