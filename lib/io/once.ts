/** Gives a function that does its work once for each key, and then repeats the answer. */
export function once<Key, Value>(work: (key: Key) => Value): (key: Key) => Value {
  const answers = new Map<Key, Value>();
  return (key) => answers.get(key) ?? (answers.set(key, work(key)).get(key) as Value);
}
