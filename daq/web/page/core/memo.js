/** Remembers a function's last answer, so that a large result is worked through only once. */
export function memo(compute) {
  let last = null;
  return (...inputs) => {
    if (!last?.inputs.every((input, index) => input === inputs[index])) {
      last = { inputs, answer: compute(...inputs) };
    }
    return last.answer;
  };
}
