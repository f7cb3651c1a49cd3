import { quoted } from '../../lib/diagnostics/diagnostics';
import { parseRpmRelation } from '../../lib/rpm/relations';
import { installScript } from './deb';
import { list, optional, record, refined, text } from './shape';

const relationShape = refined(text, (written, diagnostics, key) =>
  parseRpmRelation(written.value)
    ? written
    : diagnostics.error(
        'BadValue',
        `${key}: ${quoted(written.value)} is not a relation such as shadow-utils or "zlib >= 1.2"`,
        written,
      ),
);

export const packageRpmField = optional(
  record('rpm', {
    requires: list(relationShape, 'What it needs, beside what the scan finds.'),
    provides: list(relationShape, 'Other names that it answers to.'),
    conflicts: list(relationShape, 'What it cannot be installed with.'),
    obsoletes: list(relationShape, 'Packages whose place it takes.'),
    scripts: optional(
      record('scripts', {
        pre: installScript('before it is installed'),
        post: installScript('after it is installed'),
        preun: installScript('before it is removed'),
        postun: installScript('after it is removed'),
      }),
      'Scripts for rpm to run.',
    ),
  }),
  "What the package's RPM says of itself. A subpackage has its own.",
);
