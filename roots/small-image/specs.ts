// The specs of the programs that make NAME/image from a root.
import type { RootKindName } from '../../recipes/format/format-names';

/** The settings that decide which files of a root go into the image. */
export interface SelectionSpec {
  readonly format: RootKindName;
  readonly root: string;
  /** For Debian, the root with only the essential packages. The image leaves out what their scripts have made. */
  readonly essentialRoot?: string;
  readonly drop: readonly string[];
  readonly keep: readonly string[];
  /** The names of the tree's packages in the root. */
  readonly fromTree: readonly string[];
  /** Whether the files of the tree's packages keep their times, which they do if the build has fixed them. */
  readonly keepsTreeTimes: boolean;
}

export interface SmallImageSpecs {
  /** Writes the files of each group of packages into a folder of its own, and the scripts' results into the output. */
  layers: SelectionSpec & {
    readonly groups: readonly { readonly packages: readonly string[]; readonly folder: string }[];
  };
  /** Completes the merged layers, which are the output: it adds the remaining packages and the database, and checks. */
  top: SelectionSpec & {
    readonly packages: readonly string[];
    readonly without: readonly string[];
    /** The architecture, as apk names it. */
    readonly architecture: string;
    /** The ID for /etc/os-release, if the root has no such file. */
    readonly fallbackId: string;
    /** The programs that a container runs, and the PATH and the folder in which they are looked for. */
    readonly commands: readonly string[];
    readonly searchPath: string;
    readonly workdir: string;
    readonly user?: string;
    readonly volumes: readonly string[];
    /** The folder for the files of warnings and errors. */
    readonly report: string;
    /** Whether the step succeeds in spite of errors, so that the frontend can read them. */
    readonly onlyReports?: boolean;
  };
}

/**
 * The settings at which a warning or an error can be shown. The frontend has a list of their source locations in this
 * order, and the step refers to a location by its index.
 */
export const PLACED_SETTINGS = ['image', 'user', 'commands', 'drop', 'keep', 'without'] as const;
export type PlacedSetting = (typeof PLACED_SETTINGS)[number];

/** The index, in that list of source locations, of a setting or of one item of its list. */
export function placeOfSetting(spec: SmallImageSpecs['top'], setting: PlacedSetting, index = 0): number {
  const earlier = PLACED_SETTINGS.slice(0, PLACED_SETTINGS.indexOf(setting));
  return earlier.reduce((sum, key) => sum + (key === 'image' || key === 'user' ? 1 : spec[key].length), index);
}

/** The file in which the last step lists its errors. It has the form of a file of warnings. */
export const ERRORS_FILE = 'errors.json';
