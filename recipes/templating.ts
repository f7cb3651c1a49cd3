import { posix } from 'node:path';
import { refuse, type Report } from './diagnostics';
import { checkFileSize, detectUtf16, inByteOrder } from './encoding';
import { lastAtMost, type Origin, Place, type SourceFile, verbatim } from './place';
import { toBytes, toText } from './template/bytes';
import { TemplateError } from './template/error';
import { NO_VALUE, type Rendering } from './template/execute';
import { renderHandlebars } from './template/handlebars';
import { Offsets } from './template/offsets';
import { renderGoTemplate } from './template/render';
import type { Variables } from './variables';

/** Runs a template engine over the bytes of `file`, and gives its errors their place. */
export function rendering(file: SourceFile, source: string, engine: () => Rendering): Rendering {
  try {
    return engine();
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    const offset = toText(source.slice(0, error.offset)).length;
    return refuse(`template: ${toText(error.message)}`, Place.inFile(file, offset), error.cause);
  }
}

function render(
  file: SourceFile,
  source: string,
  variables: Variables,
  report: Report,
): Origin & { readonly output: string } {
  const onMissing = (path: string, isPrinted: boolean, offset: number): void => {
    if (!isPrinted || report.warnings.length > MOST_WARNINGS_PER_VALUE) return;
    report.warn(
      'UndefinedVariable',
      `${toText(path)} is not defined, so it prints nothing`,
      Place.inFile(file, toText(source.slice(0, offset)).length),
    );
  };
  const { output, segments } = rendering(file, source, () =>
    variables.language === 'go'
      ? renderGoTemplate(posix.basename(file.path), source, variables.data)
      : renderHandlebars(source, variables.data, { onMissing }),
  );
  const text = toText(output);
  let outputOffsets: Offsets | undefined;
  let sourceOffsets: Offsets | undefined;
  const offsetInFile = (offset: number): number => {
    const byte = (outputOffsets ??= new Offsets(output)).inBytes(offset);
    const segment = segments[lastAtMost(segments, ({ start }) => start, byte)];
    const sourceByte = segment ? segment.offset + (segment.literal ? byte - segment.start : 0) : 0;
    return (sourceOffsets ??= new Offsets(source)).inText(sourceByte);
  };
  return { file, text, output, offsetInFile };
}

export function renderText(file: SourceFile, variables: Variables, report: Report): Origin {
  return file.text.includes('{{') ? render(file, toBytes(file.text), variables, report) : verbatim(file);
}

/** Renders a .tmpl file. Outside its actions it keeps its bytes, whatever their encoding. */
export function renderFile(path: string, bytes: Uint8Array, variables: Variables, report: Report): Uint8Array {
  checkFileSize(path, bytes);
  const utf16 = bytes.length % 2 === 0 && (bytes[0] ?? 0) >= 0xfe ? detectUtf16(bytes) : undefined;
  const source = utf16 ? toBytes(inByteOrder(bytes, utf16).toString('utf16le')) : Buffer.from(bytes).toString('latin1');
  const rendered = render({ path, text: toText(source) }, source, variables, report);
  warnOfNoValue(new Place(rendered, 0, rendered.text.length), report);
  return utf16 ? inByteOrder(Buffer.from(rendered.text, 'utf16le'), utf16) : Buffer.from(rendered.output, 'latin1');
}

const MOST_WARNINGS_PER_VALUE = 20;

/** Warns of each action within the place that printed an undefined variable. */
export function warnOfNoValue({ origin, start, end }: Place, report: Report): void {
  const written = origin.text.slice(start, end);
  let found = written.indexOf(NO_VALUE);
  for (let count = 0; found >= 0 && count < MOST_WARNINGS_PER_VALUE; count++) {
    const offset = origin.offsetInFile(start + found);
    const action = /^\{\{.{0,100}?\}\}/s.exec(origin.file.text.slice(offset, offset + 104))?.[0] ?? 'this action';
    if (origin.file.text.startsWith('{{', offset)) {
      report.warn(
        'UndefinedVariable',
        `${action} prints ${NO_VALUE}: a variable is not defined`,
        new Place(origin, start + found),
      );
    }
    found = written.indexOf(NO_VALUE, found + 1);
  }
}
