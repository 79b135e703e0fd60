// The table as a CSV file. Text comes from `heading` and `cells`, where no formula can begin.

function csvOf(rows) {
  const quoted = (text) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const roles = ["id", "run", "variable", "constant", "parameter", "objective", "constraint", "output"];
  const fields = withRole(...roles, "repeats", "kind", "cause").flatMap((column) => {
    const own = { heading: column.heading, values: column.values, texts: column.cells ?? column.options };
    return column.errors ? [own, { heading: `${column.heading} error`, values: column.errors }] : [own];
  });
  const units = withRole(...roles).flatMap(({ name, unit }) => (unit ? [`${name} [${unit}]`] : []));
  if (units.length) fields.push({ heading: `units: ${units.join("; ")}`, values: [] });
  const cell = ({ values, texts }, row) => ((values[row] ?? null) === null ? "" : String(texts?.[values[row]] ?? values[row]));
  const lines = [fields.map((field) => field.heading), ...rows.map((row) => fields.map((field) => cell(field, row)))];
  return lines.map((line) => `${line.map(quoted).join(",")}\r\n`).join("");
}

function download(rows) {
  const href = URL.createObjectURL(new Blob([csvOf(rows)], { type: "text/csv;charset=utf-8" }));
  element("a", { href, download: "designs.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
