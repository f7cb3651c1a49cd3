import type { LocatedString } from '../../diagnostics/place';
import type { Owner } from './root-settings';

/** The settings of a scan by melange's rules. It is plain data. */
export interface MelangeScan {
  readonly noProvides: boolean;
  readonly noDepends: boolean;
  readonly noCommands: boolean;
  /** The linters whose findings are not errors. */
  readonly onlyWarn: readonly string[];
  /** The runtime dependencies that the recipe names. */
  readonly declared: readonly string[];
}

/** How a package is finalized and packed if it follows melange's conventions, and not ours. */
export interface Conventions {
  /** Files keep their owners. Only this account's go to root. */
  readonly builder: Owner;
  readonly scan: MelangeScan;
  /** For a path, the value of its attribute security.capability in hexadecimal. */
  readonly capabilities: Readonly<Record<string, string>>;
  readonly maintainer?: string;
  readonly commit?: string;
  /** The document that the package carries. */
  readonly sbom: {
    readonly path: string;
    readonly version: string;
    readonly purl: LocatedString;
    readonly cpes: readonly LocatedString[];
    readonly copyright?: string;
  };
}
