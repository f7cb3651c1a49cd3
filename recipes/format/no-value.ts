import type { Diagnostic, Diagnostics } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { NO_VALUE } from '../../lib/template/output';

export const MOST_WARNINGS_PER_VALUE = 20;

/** Warns of each template action within the place that printed an undefined variable. */
export function warnOfNoValue({ origin, start, end }: Place, diagnostics: Diagnostics): void {
  const written = origin.text.slice(start, end);
  let found = written.indexOf(NO_VALUE);
  for (let count = 0; found >= 0 && count < MOST_WARNINGS_PER_VALUE; count++) {
    const offset = origin.offsetInFile(start + found);
    const action = /^\{\{.{0,100}?\}\}/s.exec(origin.file.text.slice(offset, offset + 104))?.[0] ?? 'this action';
    if (origin.file.text.startsWith('{{', offset)) {
      diagnostics.warn(
        'UndefinedVariable',
        `${action} prints ${NO_VALUE}: a variable is not defined`,
        new Place(origin, start + found),
      );
    }
    found = written.indexOf(NO_VALUE, found + 1);
  }
}

/** Whether an error is caused by an undefined variable, and so would go away if the variable were defined. */
export function isCausedByNoValue({ code, value }: Diagnostic): boolean {
  return code === 'MissingValue' || (value?.includes(NO_VALUE) ?? false);
}
