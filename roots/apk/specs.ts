// The specs of the programs that install APKs.
import type { Entry } from '../../lib/apk/entry';
import type { PolicyName } from '../../lib/apk/policy';
import type { RootAdditions } from '../../recipes/format/root-settings';

export interface ApkFile extends Pick<Entry, 'name' | 'version' | 'checksum'> {
  readonly path: string;
  /** The file with the data section. Only a package that was just built has one. */
  readonly dataPath?: string;
  /** Whether the database leaves out the description and similar fields, so that a new description reruns no build. */
  readonly hidesDescription?: boolean;
}

export interface RootSpecs {
  unpack: { readonly file: ApkFile };
  install: {
    readonly packages: readonly ApkFile[];
    readonly policy: PolicyName;
    /** Whether a later step runs the packages' scripts, and then needs the names of the files' owners. */
    readonly awaitsScripts?: boolean;
    /** The settings for finishing the root. Only the last layer has them. */
    readonly finish?: {
      readonly architecture: string;
      readonly keepsDatabase: boolean;
      readonly repositories: readonly string[];
      /** The keyring, for a root that has apk. */
      readonly keys?: readonly { readonly path: string; readonly name: string }[];
      readonly additions?: RootAdditions;
    };
  };
}
