import { posix } from 'node:path';
import type { SourceFile } from '../recipes/place';
import { toBytes } from '../recipes/template/bytes';
import type { Functions } from '../recipes/template/call';
import { renderGoTemplate } from '../recipes/template/render';
import type { Value } from '../recipes/template/values';
import { rendering } from '../recipes/templating';

export function printTemplate(file: SourceFile, data: Value, extra?: Functions): void {
  const source = toBytes(file.text);
  const { output } = rendering(file, source, () => renderGoTemplate(posix.basename(file.path), source, data, extra));
  process.stdout.write(Buffer.from(output, 'latin1'));
}
