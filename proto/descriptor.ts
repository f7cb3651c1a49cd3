export type Scalar = 'string' | 'bytes' | 'bool' | 'int32' | 'uint32' | 'int64';

/** generated/descriptor.json lists these for each message, in the order in which Go writes them. */
export interface Field {
  readonly name: string;
  readonly id: number;
  /** A scalar, or the name of a message. For a map, that of its values. */
  readonly type: string;
  /** `explicit` is written even when it has its default value, as a member of a oneof is. */
  readonly form: 'single' | 'explicit' | 'repeated' | 'map';
}
