export type Scalar = 'string' | 'bytes' | 'bool' | 'int32' | 'uint32' | 'int64';

/** One field of a message. generated/descriptor.json lists the fields in the order in which Go writes them. */
export interface Field {
  readonly name: string;
  readonly id: number;
  /** A scalar type, or the name of a message. For a map, it is the type of the values. */
  readonly type: string;
  /**
   * How the field is encoded. An `explicit` field, such as a member of a oneof, is written even when it has its default
   * value.
   */
  readonly form: 'single' | 'explicit' | 'repeated' | 'map';
}
