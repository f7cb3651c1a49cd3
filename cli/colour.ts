import { describe, type Diagnostic, isWarning } from '../lib/diagnostics/diagnostics';

const STYLES = { bold: 1, red: 31, green: 32, yellow: 33 } as const;

/** Colours text for stderr. Only a terminal gets colour, and NO_COLOR turns it off. */
export function paint(style: keyof typeof STYLES, text: string): string {
  const { NO_COLOR, TERM } = process.env;
  return process.stderr.isTTY && !NO_COLOR && TERM !== 'dumb' ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** Colours a diagnostic: its location is bold, and its message is red for an error or yellow for a warning. */
export function paintDiagnostic(diagnostic: Diagnostic, text = describe(diagnostic)): string {
  const place = diagnostic.at ? `${String(diagnostic.at)}: ` : '';
  return (place && paint('bold', place)) + paint(isWarning(diagnostic) ? 'yellow' : 'red', text.slice(place.length));
}

export function printWarnings(warnings: readonly Diagnostic[]): void {
  for (const warning of warnings) console.error(paintDiagnostic(warning));
}
