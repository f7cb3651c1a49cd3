// Gives a git clone that runs as a build step the same secrets and SSH agent that BuildKit uses for its own clones.
import type { Mount } from '../llb/exec';
import { isHttpAddress } from '../recipes/format/source';

const SECRET = '/run/secrets/git';
const AGENT = '/run/buildkit/ssh_agent.0';

export interface GitCredentials {
  readonly mounts: readonly Mount[];
  readonly env: readonly (readonly [string, string])[];
  /** Shell code to run before git. */
  readonly setUp: string;
}

/** Returns the IDs of the secrets that may hold credentials for an address, in BuildKit's order of preference. */
export function gitSecretsFor(url: string): string[] {
  const suffixes = isHttpAddress(url) ? [`.${new URL(url).host}`, ''] : [];
  return suffixes.flatMap((suffix) => [`GIT_AUTH_HEADER${suffix}`, `GIT_AUTH_TOKEN${suffix}`]);
}

/**
 * Returns the mounts, variables and shell code that authenticate a clone. A secret is mounted only if the client has
 * provided it, because a mount is part of the step's cache key and a new clone reruns the whole build. The
 * Authorization header is sent only to the address's own server, and is never written to a file.
 */
export function gitCredentials(url: string, given: ReadonlySet<string> | undefined): GitCredentials {
  if (/^ssh:|^[^/:]+@/.test(url)) {
    return {
      mounts: [{ type: 'ssh', target: AGENT, id: 'default', optional: false }],
      // As in BuildKit's own clones, the host key is not checked. The commit hash is what verifies the files.
      env: [
        ['SSH_AUTH_SOCK', AGENT],
        ['GIT_SSH_COMMAND', 'ssh -F /dev/null -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null'],
      ],
      setUp: `command -v ssh >/dev/null || { echo 'this checkout needs ssh: add openssh-client to the packages' >&2; exit 1; }\n`,
    };
  }
  const id = gitSecretsFor(url).find((name) => given?.has(name));
  if (!id) return { mounts: [], env: [], setUp: '' };
  const value = id.startsWith('GIT_AUTH_HEADER')
    ? `$(cat ${SECRET})`
    : `basic $(printf 'x-access-token:%s' "$(cat ${SECRET})" | base64 | tr -d '\\n')`;
  return {
    mounts: [{ type: 'secret', target: SECRET, id, optional: false }],
    env: [
      ['GIT_CONFIG_COUNT', '1'],
      ['GIT_CONFIG_KEY_0', `http.${new URL(url).origin}/.extraheader`],
    ],
    setUp: `export GIT_CONFIG_VALUE_0="Authorization: ${value}"\n`,
  };
}
