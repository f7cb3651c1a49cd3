const COMPONENT = /^[a-z0-9]+(?:(?:\.|_{1,2}|-+)[a-z0-9]+)*$/;
const REGISTRY = /^(?:[a-zA-Z0-9][a-zA-Z0-9.-]*|\[[0-9a-fA-F:]+\])(?::\d+)?$/;
const PARTS = /^([^@]+?)(?::(\w[\w.-]{0,127}))?(@(?:sha256:[0-9a-f]{64}|sha384:[0-9a-f]{96}|sha512:[0-9a-f]{128}))?$/;
const DEFAULT_REGISTRY = 'docker.io';
const LONGEST_REFERENCE = 600;

/**
 * Expands an image reference to its full form, as Docker does. Returns undefined if the text is not a valid reference.
 */
export function normalizeReference(reference: string): string | undefined {
  const [, name, tag, digest = ''] = (reference.length <= LONGEST_REFERENCE && PARTS.exec(reference)) || [];
  if (name === undefined) return undefined;
  const path = name.split('/');
  const namesRegistry = path.length > 1 && /[.:A-Z]|^localhost$/.test(path[0] ?? '');
  const registry =
    (namesRegistry ? path.shift() : undefined)?.replace(/^index\.(?=docker\.io$)/, '') ?? DEFAULT_REGISTRY;
  if (!REGISTRY.test(registry) || !path.every((component) => COMPONENT.test(component))) return undefined;
  if (registry === DEFAULT_REGISTRY && path.length === 1) path.unshift('library');
  const version = tag ? `:${tag}` : digest ? '' : ':latest';
  return `${registry}/${path.join('/')}${version}${digest}`;
}

/** Returns the short form of an image reference, which Docker uses as the name of a `--build-context`. */
export function familiarReference(reference: string): string {
  return (normalizeReference(reference) ?? reference).replace(/^docker\.io\/(library\/)?/, '').replace(/:latest$/, '');
}
