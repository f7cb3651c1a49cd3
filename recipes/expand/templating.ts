import { posix } from 'node:path';
import { refuse, type Diagnostics } from '../../lib/diagnostics/diagnostics';
import { checkFileSize, detectUtf16, inByteOrder } from '../load/encoding';
import { lastAtMost, type Origin, Place, type SourceFile, verbatim } from '../../lib/diagnostics/place';
import { asBytes, type Bytes, toBytes, toText } from '../../lib/template/bytes';
import { TemplateError } from '../../lib/template/error';
import { type Rendering } from '../../lib/template/output';
import { loadHandlebars } from '../../lib/template/handlebars';
import { Offsets } from '../../lib/template/offsets';
import { renderGoTemplate } from '../../lib/template/go/render';
import { MOST_WARNINGS_PER_VALUE, warnOfNoValue } from '../format/no-value';
import type { Variables } from './variables';

/**
 * Runs a template engine over the bytes of `file`, and converts a template error to an input error with its place in
 * the file.
 */
export function rendering(file: SourceFile, source: Bytes, engine: () => Rendering): Rendering {
  try {
    return engine();
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    const offset = toText(source.slice(0, error.offset)).length;
    return refuse(error.code, `template: ${error.message}`, Place.inFile(file, offset));
  }
}

function render(
  file: SourceFile,
  source: Bytes,
  variables: Variables,
  diagnostics: Diagnostics,
): Origin & { readonly output: Bytes } {
  const onMissing = (path: Bytes, isPrinted: boolean, offset: number): void => {
    if (!isPrinted || diagnostics.warnings.length > MOST_WARNINGS_PER_VALUE) return;
    diagnostics.warn(
      'UndefinedVariable',
      `${toText(path)} is not defined, so it prints nothing`,
      Place.inFile(file, toText(source.slice(0, offset)).length),
    );
  };
  const { output, segments } = rendering(file, source, () =>
    variables.language === 'go'
      ? renderGoTemplate(posix.basename(file.path), source, variables.data)
      : loadHandlebars().renderHandlebars(source, variables.data, { onMissing }),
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

export function renderText(file: SourceFile, variables: Variables, diagnostics: Diagnostics): Origin {
  return file.text.includes('{{') ? render(file, toBytes(file.text), variables, diagnostics) : verbatim(file);
}

/** Renders a .tmpl file. The bytes outside template actions are kept unchanged, whatever their encoding. */
export function renderFile(
  path: string,
  bytes: Uint8Array,
  variables: Variables,
  diagnostics: Diagnostics,
): Uint8Array {
  checkFileSize(path, bytes);
  const utf16 = bytes.length % 2 === 0 && (bytes[0] ?? 0) >= 0xfe ? detectUtf16(bytes) : undefined;
  const source = utf16
    ? toBytes(inByteOrder(bytes, utf16).toString('utf16le'))
    : asBytes(Buffer.from(bytes).toString('latin1'));
  const rendered = render({ path, text: toText(source) }, source, variables, diagnostics);
  warnOfNoValue(new Place(rendered, 0, rendered.text.length), diagnostics);
  return utf16 ? inByteOrder(Buffer.from(rendered.text, 'utf16le'), utf16) : Buffer.from(rendered.output, 'latin1');
}
