import type { LocatedString, Place } from '../lib/diagnostics/place';
import { exec } from '../llb/exec';
import { image } from '../llb/source';
import type { OpMeta, State } from '../llb/state';
import { familiarReference, normalizeReference } from '../recipes/format/image-reference';
import type { Platform } from '../recipes/format/platform';
import type { CompileOptions } from './options';

/** The Alpine image that bldr v0.6.3 uses. */
export const ALPINE_IMAGE = 'alpine:3.21@sha256:a8560b36e8b8210634f77d9f7f9efd7ffa463e380b75e2e74aff4511df3ef88c';

/**
 * Returns the state of an image, or of the build context that replaces it. The context's name may leave out the
 * reference's digest.
 */
export function imageState(given: LocatedString, platform: Platform, options: CompileOptions, meta: OpMeta): State {
  const written = given.value;
  for (const name of [familiarReference(written), written, familiarReference(written.replace(/@.*/, ''))]) {
    const replacement = options.replacement(name, platform);
    if (replacement !== undefined) return replacement;
  }
  return image({ reference: pinnedReference(given, options), platform, resolveMode: options.resolveMode }, meta);
}

/** The complete reference, with the digest that the recipe or the lock file gives. */
export function pinnedReference(written: LocatedString, { imageDigest }: Pick<CompileOptions, 'imageDigest'>): string {
  const reference = normalizeReference(written.value) ?? written.value;
  return imageDigest && !reference.includes('@') ? `${reference}@${imageDigest(reference, written)}` : reference;
}

export function alpineBase(platform: Platform, at: Place, options: CompileOptions, meta: OpMeta): State {
  const replacement = options.replacement('alpine', platform);
  const base =
    replacement === undefined ? imageState({ value: ALPINE_IMAGE, at }, platform, options, meta) : replacement;
  const args = ['/bin/sh', '-ec', '[ -x /bin/bash ] || apk add --no-cache bash; ln -sf /bin/bash /bin/sh'];
  const env = new Map([['PATH', '/usr/sbin:/usr/bin:/sbin:/bin']]);
  return exec(base, { ...options.container, args, env, platform, network: options.network ?? 'default' }, meta).root;
}
