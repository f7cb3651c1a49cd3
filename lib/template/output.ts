import { asBytes, type Bytes, NO_BYTES } from './bytes';
import { checkLimit } from '../diagnostics/limits';

/** The text that a Go template prints for a variable that is not defined. */
export const NO_VALUE = asBytes('<no value>');

/**
 * Maps a stretch of output, which begins at `start`, to its source at `offset` in the template. If `literal` is set,
 * the stretch was copied byte for byte; otherwise an action produced it.
 */
export interface Segment {
  readonly start: number;
  readonly offset: number;
  readonly literal: boolean;
}

export interface Rendering {
  readonly output: Bytes;
  readonly segments: readonly Segment[];
}

export class Output implements Rendering {
  readonly segments: Segment[] = [];
  output = NO_BYTES;

  write(text: Bytes, offset: number, literal: boolean): undefined {
    checkLimit('rendered size', this.output.length + text.length);
    if (text) this.segments.push({ start: this.output.length, offset, literal });
    this.output = asBytes(this.output + text);
    return undefined;
  }
}
