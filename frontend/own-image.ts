import { existsSync, readFileSync } from 'node:fs';
import { decodeDefinition } from '../llb/definition';
import { image } from '../llb/source';
import type { State } from '../llb/state';
import { normalizeReference } from '../recipes/image-reference';
import type { Platform } from '../recipes/platform';
import type { Options } from './options';

const OWN_DEFINITION = '/run/config/buildkit/metadata/frontend.bin';

/** The image that this process runs in. Old daemons do not say which exactly, but the `source` option names it. */
export function ownImage(options: Options, platform: Platform): State {
  if (existsSync(OWN_DEFINITION)) return decodeDefinition(readFileSync(OWN_DEFINITION));
  const source = options.get('source') ?? '';
  return image({ reference: normalizeReference(source) ?? source, platform });
}
