/** Replaces each run of characters that an SPDX identifier cannot contain with a hyphen. */
export function idPart(text: string): string {
  return text.replace(/[^a-zA-Z\d.]+/g, '-');
}
