// The part of hpack.js that we use. It ships no types.
declare module 'hpack.js' {
  export const decoder: {
    create(): { push(bytes: Buffer): void; decodeStr(): Uint8Array | number[] };
  };
}
