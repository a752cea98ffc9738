// Filling the form of an answer: the twin of publish/answer/fill.py, which defines its language.
{
  const isBlank = (value) => Number.isNaN(value ?? Number.NaN);
  const TESTS = {
    blank: (value, wanted) => isBlank(value) === wanted,
    is: (value, wanted) => value === wanted,
    above: (value, limit) => !isBlank(value) && value > limit,
    below: (value, limit) => !isBlank(value) && value < limit,
    bit: (value, mask) => !isBlank(value) && (value & mask) !== 0,
  };

  function holds(test, values) {
    if (test.any) return test.any.some((part) => holds(part, values));
    const [key, operation, operand] = test;
    return TESTS[operation](values[key] ?? null, operand);
  }

  const scaled = (value, { scale = 1, times }, values) =>
    isBlank(value) ? null : value * scale * (times ? values[times] : 1);

  // Within a square's error of a change, a value may be a list of the indexes on either side.
  function asText(node, values) {
    const [value, names] = [values[node.key], node.names];
    if (isBlank(value) || value === "") return rtgm.edition.blank;
    if (typeof value === "string") return value;
    if (names) return rtgm.either([value].flat().map((index) => names[index]));
    return rtgm.number(scaled(value, node, values), node);
  }

  const fillEntries = (node, values) =>
    Object.fromEntries(Object.entries(node).map(([name, part]) => [name, fill(part, values)]));

  function fill(whole, values) {
    if (Array.isArray(whole)) {
      return whole.map((item) => fill(item, values)).filter((item) => item !== null);
    }
    if (whole === null || typeof whole !== "object") return whole;
    const { when = [], ...node } = whole;
    if (!when.every((test) => holds(test, values))) return null;
    if ("key" in node) return asText(node, values);
    if ("raw" in node) return scaled(values[node.raw], node, values);
    if ("phrase" in node) {
      const parts = fillEntries(node.with, values);
      return Object.values(parts).includes(null) ? null : rtgm.substitute(node.phrase, parts);
    }
    if ("join" in node) return [...new Set(fill(node.items, values))].join(node.join) || null;
    const filled = fillEntries(node, values);
    return filled.text === null ? null : filled;
  }

  rtgm.fillForm = fill;
}
