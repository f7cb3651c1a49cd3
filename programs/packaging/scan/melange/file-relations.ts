/** The provided names and the needs that one file adds to its package. */
export interface FileRelations {
  readonly provides?: readonly string[];
  /**
   * The names that the file provides from a non-standard folder. They meet only the needs of the file's own package.
   */
  readonly vendors?: readonly string[];
  readonly needs?: readonly string[];
}
