import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../test/sandbox/host';
import { findPkgsmith, peakMegabytes, type Service } from '../test/sandbox/processes';
import type { Sandbox } from '../test/sandbox/sandbox';
import type { Run } from './contender';
import type { Cost } from './measure';
import type { Release } from './releases';
import type { Variation } from './tree';

export interface Setting {
  readonly sandbox: Sandbox;
  readonly daemon: Service;
  readonly folder: string;
  /** This checkout, and then the old release if one is given. */
  readonly releases: readonly Release[];
  readonly peer?: string;
  readonly peerApk?: string;
  readonly peerMelange?: string;
  readonly peerMmdebstrap?: string;
  readonly wolfi?: string;
  readonly rounds: number;
  readonly fresh: () => Variation;
  /** Serves a folder on loopback, as a web server would, and gives its address. */
  readonly serve: (folder: string) => string;
}

/** The rows of a table, its heading first. */
export type Table = string[][];

export const seconds = (value: number): string => `${value.toFixed(2)} s`;
export const megabytes = (value: number): string => `${value.toFixed(value < 50 ? 1 : 0)} MB`;
export const ratio = (a: number, b: number): string => `${(a / b).toFixed(2)}×`;
export const newFolder = ({ folder }: Setting): string => mkdtempSync(join(folder, 'tree-'));

/** The build's time, and the peak memory of the pkgsmith process with these arguments. */
export async function watching({ daemon }: Setting, args: readonly string[], build: () => Promise<Run>): Promise<Cost> {
  let peak = 0;
  let pid: number | undefined;
  const watch = setInterval(
    () => (peak = Math.max(peak, peakMegabytes((pid ??= findPkgsmith(daemon.pid ?? 0, args)) ?? 0))),
    20,
  );
  const ended = await build().finally(() => clearInterval(watch));
  return { seconds: ended.seconds, megabytes: peak };
}

/** Runs buildctl on the benchmark's daemon, and returns its output. */
export const buildctl = ({ sandbox }: Setting, ...args: string[]): string =>
  run('buildctl', args, { env: { ...process.env, ...sandbox } });
