/** What one file adds to its package. */
export interface FileRelations {
  readonly provides?: readonly string[];
  /** It has these in a private place: they meet its own needs, and nobody else's. */
  readonly vendors?: readonly string[];
  readonly needs?: readonly string[];
}
