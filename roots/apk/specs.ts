// The specs of the programs that make roots, and their answers.
import type { Entry } from '../../lib/apk/entry';
import type { PolicyName } from '../../lib/apk/policy';
import type { RootAdditions } from '../../recipes/format/root-settings';
import type { IndexFiles } from './index-files';
import type { Query } from './queries';

export const ANSWER_FILE = 'answer.json';

export interface ApkFile extends Pick<Entry, 'name' | 'version' | 'checksum'> {
  readonly path: string;
  /** The file with the data section. Only a package that was just built has one. */
  readonly dataPath?: string;
  /** Whether the database leaves out the description and similar fields, so that a new description reruns no build. */
  readonly hidesDescription?: boolean;
}

export interface RootSpecs {
  ask: { readonly files: IndexFiles; readonly queries: readonly Query[] };
  hash: {
    /** `pinKey` starts the line under which a file's hash is remembered. */
    readonly files: readonly (ApkFile & { readonly pinKey?: string })[];
    readonly pinsFolder: string;
    /** A value that differs in every build, because a cached step would remember nothing. */
    readonly nonce: string;
  };
  unpack: { readonly file: ApkFile };
  install: {
    readonly packages: readonly ApkFile[];
    readonly policy: PolicyName;
    /** The settings for finishing the root. Only the last layer has them. */
    readonly finish?: {
      readonly architecture: string;
      readonly keepsDatabase: boolean;
      readonly repositories: readonly string[];
      /** The keyring, for a root that has apk. */
      readonly keys?: IndexFiles['keys'];
      readonly additions?: RootAdditions;
    };
  };
}

export type HashAnswer = readonly ({ readonly sha256: string } | { readonly fault: string })[];
