import type { CompileOptions, OwnImage } from '../../compiler/options';
import type { Gateway } from '../../daemon/gateway';
import type { Retries } from '../../daemon/retries';

/** The parts of a build request that are needed to read repositories in build steps. */
export interface DaemonAccess extends OwnImage {
  readonly gateway: Gateway;
  readonly capabilities: ReadonlySet<string>;
  readonly retries: Retries;
  readonly context: { readonly withPaths: CompileOptions['indexFiles'] };
}
