// Chooses a proxy by the rules of Go's standard library, so that the CLI uses the same proxy as Docker and BuildKit.
import { BlockList, isIP } from 'node:net';

const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');

function isInRange(address: string, start: string, bits?: number): boolean {
  if (!isIP(address) || isIP(address) !== isIP(start)) return false;
  const [family, width] = isIP(start) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if ((bits ?? 0) > width) return false;
  const range = new BlockList();
  range.addSubnet(start, bits ?? width, family);
  return range.check(address, family);
}

export function isLoopback(hostname: string): boolean {
  const host = withoutBrackets(hostname);
  return host === 'localhost' || isInRange(host, '127.0.0.0', 8) || isInRange(host, '::1');
}

/**
 * Whether a NO_PROXY entry matches a host and port. An entry is `*`, a CIDR range, an IP address or a domain. The last
 * two may have a port.
 */
function isExempt(host: string, port: string, entry: string): boolean {
  if (entry === '*') return true;
  const [, start, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (start) return isInRange(host, start, Number(bits));
  const [, written = entry, onlyPort = port] = (isIP(entry) ? undefined : /^(.+):(\d+)$/.exec(entry)) ?? [];
  const name = withoutBrackets(written).replace(/^\*(?=\.)/, '');
  if (onlyPort !== port) return false;
  if (isIP(name)) return isInRange(host, name);
  // An entry with a leading dot matches only subdomains.
  return !isIP(host) && (name.startsWith('.') ? host.endsWith(name) : host === name || host.endsWith(`.${name}`));
}

/** The proxy for an address. It is undefined if the request goes straight to its server. */
export function proxyFor({ protocol, hostname, port }: URL, variables = process.env): string | undefined {
  const read = (name: string): string => variables[name] || variables[name.toLowerCase()] || '';
  const isSecure = protocol === 'https:';
  const proxy = read(isSecure ? 'HTTPS_PROXY' : 'HTTP_PROXY');
  if (!proxy || isLoopback(hostname)) return undefined;
  const entries = read('NO_PROXY')
    .toLowerCase()
    .split(',')
    .map((entry) => entry.trim())
    .filter(Boolean);
  if (entries.some((entry) => isExempt(withoutBrackets(hostname), port || (isSecure ? '443' : '80'), entry)))
    return undefined;
  return /^\w+:\/\//.test(proxy) ? proxy : `http://${proxy}`;
}
