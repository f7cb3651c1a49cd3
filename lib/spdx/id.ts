/** Makes text fit into an SPDX identifier. */
export function idPart(text: string): string {
  return text.replace(/[^a-zA-Z\d.]+/g, '-');
}
