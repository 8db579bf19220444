// Tells a failed run as the rows of the model that each step added and took away.

function rowsOf(model) {
  return Object.entries(model).flatMap(([table, rows]) =>
    Array.isArray(rows) ? rows.map((row) => `${table} ${JSON.stringify(row).replaceAll('"', '')}`) : [],
  );
}

export function tell(history) {
  return history
    .flatMap(({ kind, inner = '', before, after }, index) => {
      const [old, now] = [rowsOf(before), rowsOf(after)];
      return [
        `${index + 1}. ${kind} ${inner} (at ${after.now})`,
        ...old.filter((row) => !now.includes(row)).map((row) => `     - ${row}`),
        ...now.filter((row) => !old.includes(row)).map((row) => `     + ${row}`),
      ];
    })
    .join('\n');
}

/** The disagreement that ended a run, with only the entries that differ. */
export function complaint({ message, stack, actual, expected }) {
  const entries = (value) =>
    Array.isArray(value)
      ? value.map(String)
      : Object.entries(value ?? {}).map((entry) => JSON.stringify(entry));
  const only = (a, b) => entries(a).filter((entry) => !entries(b).includes(entry));
  return [
    expected === undefined ? stack : message,
    ...only(expected, actual).map((entry) => `  meant ${entry}`),
    ...only(actual, expected).map((entry) => `  found ${entry}`),
  ].join('\n');
}
