/** The provided names and the needs that one file adds to its package. */
export interface FileRelations {
  readonly provides?: readonly string[];
  /** The names that the file has in a private place. They meet the needs of its own package only. */
  readonly vendors?: readonly string[];
  readonly needs?: readonly string[];
}
