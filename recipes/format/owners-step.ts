/** The spec of the program that sets the owners of a package's files in an image. */
export interface OwnersSpec {
  /** The owner for each path and all paths below it. The longest path wins. */
  readonly owners: Readonly<Record<string, readonly [uid: number, gid: number]>>;
}
