import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Architecture, cached, run } from './host';

const OCI = 'application/vnd.oci.image';
const MANIFEST_TYPES = [
  `${OCI}.index.v1+json`,
  `${OCI}.manifest.v1+json`,
  ...['list.v2', 'v2'].map((kind) => `application/vnd.docker.distribution.manifest.${kind}+json`),
];

export interface Descriptor {
  readonly mediaType: string;
  readonly digest: string;
  readonly size: number;
}

export interface Layer {
  readonly path: string;
  readonly descriptor: Descriptor;
  readonly diffId: string;
}

export interface Image {
  readonly architecture: Architecture;
  readonly layers: readonly Layer[];
  readonly env?: readonly string[];
}

function describe(kind: string, bytes: Uint8Array): Descriptor {
  return {
    mediaType: `${OCI}.${kind}`,
    digest: `sha256:${createHash('sha256').update(bytes).digest('hex')}`,
    size: bytes.length,
  };
}

/** A layer of what `fill` puts into a folder. It is made again when `fill` or `inputs` change. */
export function layer(name: string, inputs: unknown, fill: (root: string) => void): Layer {
  const folder = cached(`layer-${name}`, JSON.stringify([inputs, fill.toString()]), (draft) => {
    const [root, tar] = [join(draft, 'root'), join(draft, 'layer.tar')];
    run('mkdir', ['-m', '755', root]);
    fill(root);
    run('tar', [
      '-C',
      root,
      '-cf',
      tar,
      '--sort=name',
      '--owner=0',
      '--group=0',
      '--numeric-owner',
      '--remove-files',
      '.',
    ]);
    const diffId = `sha256:${run('sha256sum', [tar]).slice(0, 64)}`;
    run('gzip', ['-1n', tar]);
    writeFileSync(
      join(draft, 'layer.json'),
      JSON.stringify({ diffId, descriptor: describe('layer.v1.tar+gzip', readFileSync(`${tar}.gz`)) }),
    );
  });
  return {
    ...(JSON.parse(readFileSync(join(folder, 'layer.json'), 'utf8')) as Layer),
    path: join(folder, 'layer.tar.gz'),
  };
}

/** One repository of a registry on loopback. */
export class Repository {
  private readonly base: string;
  readonly tag: string;

  constructor(readonly reference: string) {
    const [, host, name, tag = ''] = /^([^/]+)\/(.+):([^:]+)$/.exec(reference) ?? [];
    this.base = `http://${host}/v2/${name}`;
    this.tag = tag;
  }

  async manifest(version = this.tag): Promise<unknown> {
    return (
      await request(`${this.base}/manifests/${version}`, { headers: { accept: MANIFEST_TYPES.join(',') } })
    ).json();
  }

  async blob(digest: string): Promise<Buffer> {
    return Buffer.from(await (await request(`${this.base}/blobs/${digest}`)).arrayBuffer());
  }

  async push(images: readonly Image[]): Promise<string> {
    const manifests = [];
    for (const { architecture, layers, env } of images) {
      const platform = { architecture, os: 'linux' };
      const rootfs = { type: 'layers', diff_ids: layers.map(({ diffId }) => diffId) };
      const configBytes = Buffer.from(
        JSON.stringify({ ...platform, config: { Env: env }, rootfs, history: layers.map(() => ({})) }),
      );
      const config = describe('config.v1+json', configBytes);
      await this.pushBlob(config, () => configBytes);
      for (const { descriptor, path } of layers) await this.pushBlob(descriptor, () => readFileSync(path));
      manifests.push({
        ...(await this.pushManifest('manifest', { config, layers: layers.map(({ descriptor }) => descriptor) })),
        platform,
      });
    }
    await this.pushManifest('index', { manifests }, this.tag);
    return this.reference;
  }

  private async pushBlob({ digest }: Descriptor, read: () => Buffer): Promise<void> {
    if ((await fetch(`${this.base}/blobs/${digest}`, { method: 'HEAD', headers: { connection: 'close' } })).ok) return;
    const upload = await request(`${this.base}/blobs/uploads/`, { method: 'POST' });
    await request(`${upload.headers.get('location')}&digest=${digest}`, { method: 'PUT', body: read() });
  }

  private async pushManifest(kind: string, content: object, tag?: string): Promise<Descriptor> {
    const body = Buffer.from(JSON.stringify({ schemaVersion: 2, mediaType: `${OCI}.${kind}.v1+json`, ...content }));
    const descriptor = describe(`${kind}.v1+json`, body);
    await request(`${this.base}/manifests/${tag ?? descriptor.digest}`, {
      method: 'PUT',
      body,
      headers: { 'content-type': descriptor.mediaType },
    });
    return descriptor;
  }
}

async function request(url: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(url, init);
  if (!response.ok) throw new Error(`${url}: ${response.status} ${await response.text()}`);
  return response;
}
