import { lastAtMost } from '../diagnostics/place';
import { type Bytes, multiByteRunes } from './bytes';

/** Converts between byte offsets in a template and offsets in the same template decoded as text. */
export class Offsets {
  /** The end offset of each multi-byte character. All other characters take one byte each. */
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
