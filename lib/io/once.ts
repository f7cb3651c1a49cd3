interface Answers<Key, Value> {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

/**
 * Gives a function that does its work once for each key, and then repeats the answer. With a WeakMap for `answers`, an
 * answer lives only as long as its key.
 */
export function once<Key, Value>(
  work: (key: Key) => Value,
  answers: Answers<Key, Value> = new Map<Key, Value>(),
): (key: Key) => Value {
  return (key) => {
    let answer = answers.get(key);
    if (answer === undefined) answers.set(key, (answer = work(key)));
    return answer;
  };
}
