// Finds the credentials that `docker login` has stored for a registry.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/**
 * The credentials for a registry: a password, an identity token that a token server exchanges for an access token, or a
 * token that the registry accepts directly.
 */
export interface Login {
  /** The name and the password, joined by a colon and encoded in base64. */
  readonly auth?: string;
  readonly identitytoken?: string;
  readonly registrytoken?: string;
}

interface DockerConfig {
  readonly auths?: Partial<Record<string, Login & { readonly username?: string; readonly password?: string }>>;
  readonly credHelpers?: Partial<Record<string, string>>;
  readonly credsStore?: string;
}

/** The user name with which a credential helper marks its secret as an identity token. */
const TOKEN_USER = '<token>';

const encoded = (name: string, password = ''): string => Buffer.from(`${name}:${password}`).toString('base64');
const hostOf = (key: string): string => key.replace(/^https?:\/\//, '').replace(/\/.*/, '');

function readConfig(): DockerConfig {
  const path = join(process.env.DOCKER_CONFIG || join(homedir(), '.docker'), 'config.json');
  const text = existsSync(path) ? readFileSync(path, 'utf8').trim() : '';
  try {
    return JSON.parse(text || '{}') as DockerConfig;
  } catch {
    // The parser's own message quotes the file, which holds passwords.
    throw new Error(`${path} is not JSON`);
  }
}

/**
 * Returns the stored credentials for a registry. `key` is the registry's host, or the address under which Docker keeps
 * the login of its default registry.
 */
export function loginFor(key: string): Login {
  const { auths = {}, credHelpers, credsStore } = readConfig();
  const helper = credHelpers?.[key] ?? credsStore;
  const answer = helper
    ? spawnSync(`docker-credential-${helper}`, ['get'], { input: key, encoding: 'utf8' })
    : undefined;
  if (answer?.status === 0) {
    const { Username, Secret } = JSON.parse(answer.stdout) as { Username: string; Secret: string };
    return Username === TOKEN_USER ? { identitytoken: Secret } : { auth: encoded(Username, Secret) };
  }
  // Older clients wrote an address as the key, such as https://host/v1/.
  const entry = auths[key] ?? Object.entries(auths).find(([other]) => hostOf(other) === hostOf(key))?.[1] ?? {};
  return { ...entry, auth: entry.auth || (entry.username && encoded(entry.username, entry.password)) };
}
