import { built } from '../../compiler/follow-ups';
import { gathered } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import { REPORT_FILE } from '../../packaging/contract/specs';
import { report as scan } from '../../packaging/report';
import type { Product } from '../product';
import { addScan, byName } from './shipping';

/** The scan's report. For the whole tree, each package's report is in a folder of its name. */
export const report: Product = {
  name: 'report',
  scopes: ['package', 'tree'],
  needs(targets, walker) {
    for (const pkg of targets) addScan(pkg, walker);
    return { packaged: targets.toSorted(byName) };
  },
  graph({ name, targets, isWholeTree, published }, stages) {
    const { options, progress } = contextOf(targets[0], stages().options, name);
    const scans = targets.map((pkg) => ({ pkg, ...scan(pkg, stages(), published) }));
    const copies = scans.map(({ pkg, state }) => ({
      copy: state,
      from: REPORT_FILE,
      to: isWholeTree ? `/${pkg.name}/` : '/',
      owner: [0, 0] as const,
      time: options.sourceDateEpoch,
    }));
    return built(gathered(copies, options, progress.plumbing('report', REPORT_FILE, targets[0].at)), scans);
  },
};
