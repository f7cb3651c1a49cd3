import { lastAtMost } from '../diagnostics/place';
import { type Bytes, multiByteRunes } from './bytes';

/** Converts between offsets into a template's bytes and offsets into the same as text. */
export class Offsets {
  /** Where each character of several bytes ends. Between them, a byte is a character. */
  private readonly byteEnds = [0];
  private readonly textEnds = [0];

  constructor(bytes: Bytes) {
    let surplus = 0;
    for (const { index, length } of multiByteRunes(bytes)) {
      // JavaScript counts a character of four bytes as two.
      surplus += length - (length === 4 ? 2 : 1);
      this.byteEnds.push(index + length);
      this.textEnds.push(index + length - surplus);
    }
  }

  inText(byteOffset: number): number {
    return convert(byteOffset, this.byteEnds, this.textEnds);
  }

  inBytes(textOffset: number): number {
    return convert(textOffset, this.textEnds, this.byteEnds);
  }
}

function convert(offset: number, from: readonly number[], to: readonly number[]): number {
  const index = lastAtMost(from, (end) => end, offset);
  const converted = (to[index] ?? 0) + offset - (from[index] ?? 0);
  // An offset inside a character must not pass that character's end.
  return Math.min(converted, (to[index + 1] ?? Infinity) - 1);
}
