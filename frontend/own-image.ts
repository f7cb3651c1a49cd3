import { existsSync, readFileSync } from 'node:fs';
import type { OwnImage } from '../compiler/options';
import { decodeDefinition } from '../llb/definition';
import { image } from '../llb/source';
import type { State } from '../llb/state';
import { normalizeReference } from '../recipes/format/image-reference';
import { findPlatform, hostPlatform, type Platform } from '../recipes/format/platform';
import type { Daemon } from '../daemon/gateway';
import type { Options } from './options';

const OWN_DEFINITION = '/run/config/buildkit/metadata/frontend.bin';

/**
 * Returns the image that this process runs in. Old daemons do not provide its exact definition, so there the image is
 * taken from the reference in the `source` option.
 */
function readOwnImage(options: Options, platform: Platform): State {
  if (existsSync(OWN_DEFINITION)) return decodeDefinition(readFileSync(OWN_DEFINITION));
  const source = options.get('source') ?? '';
  return image({ reference: normalizeReference(source) ?? source, platform });
}

export const platformsOf = ({ platforms }: Daemon): Platform[] =>
  platforms.flatMap(
    ({ os, architecture, variant }) => findPlatform([os, architecture, variant].filter(Boolean).join('/')) ?? [],
  );

export function ownImageOn(daemon: Daemon, options: Options): OwnImage {
  const [workerPlatform = hostPlatform()] = platformsOf(daemon);
  let state: State | undefined;
  return { workerPlatform, ownImage: () => (state ??= readOwnImage(options, workerPlatform)) };
}
