import { runBusybox } from '../compiler/helper';
import type { OwnImage } from '../compiler/options';
import { quoted, refuse } from '../lib/diagnostics/diagnostics';
import { file } from '../llb/file';
import { SCRATCH } from '../llb/state';
import type { Gateway } from '../daemon/gateway';
import type { Options } from './options';

export type DebugMode = 'off' | 'timing' | 'all';

export function debugModeOf(options: Options): DebugMode {
  const value = options.get('build-arg:PKGSMITH_DEBUG') || '0';
  const mode = new Map<string, DebugMode>([
    ['0', 'off'],
    ['1', 'all'],
    ['timing', 'timing'],
  ]).get(value);
  return mode ?? refuse('BadOption', `PKGSMITH_DEBUG must be 1 or timing, not ${quoted(value)}`);
}

/**
 * Shows text in the client's progress output. A frontend has no log that its client sees, so a build step prints the
 * text.
 */
export async function showInProgress(gateway: Gateway, own: OwnImage, text: string): Promise<void> {
  const meta = { name: '[pkgsmith] timeline' };
  const state = file(SCRATCH, [{ write: '/text', data: Buffer.from(text) }], { ...meta, group: '[pkgsmith] debug' });
  const shown = runBusybox(own, ['cat', '/debug/text'], [{ type: 'read', target: '/debug', state }], {
    ...meta,
    ignoreCache: true,
  });
  await gateway.solve(shown.root, { evaluate: true });
}
