interface Answers<Key, Value> {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

/**
 * Memoizes `work`, so that it runs once for each key. If `answers` is a WeakMap, a cached result lives only as long as
 * its key.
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
