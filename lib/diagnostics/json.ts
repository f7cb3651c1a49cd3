import { type Diagnostic, isWarning } from './diagnostics';
import type { Place } from './place';

export function locationOf(place: Place): object {
  const { file, line, column, endLine } = place.span();
  return { file: file.path, line, column, endLine };
}

/** Converts a diagnostic to the object that `validate --format json` prints. Editors and CI rely on its keys. */
export function diagnosticAsJson(diagnostic: Diagnostic): object {
  const { code, message, at, related = [] } = diagnostic;
  const severity = isWarning(diagnostic) ? 'warning' : 'error';
  return { severity, code, message, ...(at && locationOf(at)), related: related.map(locationOf) };
}
