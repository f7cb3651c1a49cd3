// Counts the bytes that a new daemon, as on a new CI runner, takes from a cache in a registry.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { startBuildkit } from '../test/sandbox/daemons';
import { Service } from '../test/sandbox/processes';
import { type Contender, writeTree } from './contender';
import { frontends, NORMAL } from './sections';
import { newFolder, ratio, type Setting, type Table } from './setting';
import { recipeTree, targetOf, type Variation } from './tree';

/** A loopback proxy in front of a registry, which counts the bytes of the registry's answers. */
async function countingProxy(registry: string): Promise<{ host: string; take: () => number; close: () => void }> {
  const { hostname, port } = new URL(`http://${registry}`);
  let bytes = 0;
  const server = createServer((client) => {
    const upstream = connect(Number(port), hostname).on('data', (chunk) => (bytes += chunk.length));
    client.on('error', () => upstream.destroy()).pipe(upstream);
    upstream.on('error', () => client.destroy()).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const take = (): number => {
    const counted = bytes;
    bytes = 0;
    return counted;
  };
  return { host: `127.0.0.1:${(server.address() as AddressInfo).port}`, take, close: () => server.close() };
}

export async function registryCache(setting: Setting): Promise<Table> {
  const proxy = await countingProxy(setting.sandbox.SANDBOX_REGISTRY);
  const onNewDaemon = async (contender: Contender, variation: Variation, flag: string): Promise<number[]> => {
    const daemon = new Service(newFolder(setting));
    try {
      const host = await startBuildkit(daemon.folder);
      writeTree(contender.root, recipeTree(NORMAL, variation));
      const output = `--output=type=local,dest=${newFolder(setting)}`;
      const { instructions } = await contender.on(host).run(targetOf(NORMAL), [flag, output]);
      return [proxy.take(), instructions];
    } finally {
      await daemon.stop();
    }
  };
  const all = frontends(setting);
  const columns: number[][][] = [];
  for (const contender of all) {
    const variation = setting.fresh();
    const cache = `type=registry,ref=${proxy.host}/cache:${variation.generation}`;
    await onNewDaemon(contender, variation, `--export-cache=${cache},mode=max`);
    columns.push([
      await onNewDaemon(contender, variation, `--import-cache=${cache}`),
      await onNewDaemon(contender, { ...variation, edit: 1 }, `--import-cache=${cache}`),
    ]);
  }
  proxy.close();
  const rows = ['No change', 'Last instruction edited'].map((label, index) => {
    const results = columns.map((column) => column[index] ?? []);
    const [ours = NaN, ...others] = results.map(([bytes = NaN]) => bytes);
    const cells = results.map(([bytes = NaN, instructions]) => `${(bytes / 1000).toFixed(0)} kB (${instructions})`);
    return [label, ...cells, ...others.map((bytes) => ratio(ours, bytes))];
  });
  const names = all.map(({ name }) => name);
  return [['Bytes from the cache (instructions run)', ...names, ...names.slice(1).map((name) => `÷ ${name}`)], ...rows];
}
