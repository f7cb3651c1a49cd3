// A minimal ELF reader for assembling the image. It handles both word sizes and both byte orders.
const [LOAD, DYNAMIC, INTERPRETER] = [1, 2, 3];
const [NEEDED, STRING_TABLE] = [1, 5];

/**
 * Returns a program's dynamic loader, the libraries that it needs, and its bytes without the symbols. The symbols are
 * removed here because no `strip` for other architectures is available.
 */
export function readProgram(elf) {
  const [word, order] = [elf[4] === 2 ? 8 : 4, elf[5] === 1 ? 'LE' : 'BE'];
  const number = (at, size = word) =>
    size === 8 ? Number(elf[`readBigUInt64${order}`](at)) : elf[`readUInt${order}`](at, size);
  const textAt = (at) => elf.toString('latin1', at, elf.indexOf(0, at));

  // The header has three words from byte 24 on: the entry point, and where the tables of segments and sections are.
  const afterWords = 24 + 3 * word;
  const segments = Array.from({ length: number(afterWords + 8, 2) }, (_, index) => {
    const at = number(24 + word) + index * number(afterWords + 6, 2);
    return {
      type: number(at, 4),
      offset: number(at + word),
      address: number(at + 2 * word),
      size: number(at + 4 * word),
    };
  });
  const [dynamic, interpreter] = [DYNAMIC, INTERPRETER].map((wanted) => segments.find(({ type }) => type === wanted));
  const tags = Array.from({ length: (dynamic?.size ?? 0) / (2 * word) }, (_, index) => {
    const at = dynamic.offset + index * 2 * word;
    return { tag: number(at), value: number(at + word) };
  });
  const strings = tags.find(({ tag }) => tag === STRING_TABLE)?.value;
  const holder = segments.findLast(({ type, address }) => type === LOAD && address <= strings);
  const libraries = tags
    .filter(({ tag }) => tag === NEEDED)
    .map(({ value }) => textAt(strings - holder.address + holder.offset + value));
  const loader = interpreter && textAt(interpreter.offset);

  const mapped = elf.subarray(0, Math.max(...segments.map(({ offset, size }) => offset + size)));
  const withoutSections = mapped.fill(0, afterWords - word, afterWords).fill(0, afterWords + 12, afterWords + 16);
  return { loader, libraries, stripped: withoutSections };
}
