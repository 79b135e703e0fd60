// The failures: where they lie, and their causes.

function causeDetails({ status, message, count, wordings, examples }) {
  const summary = element("summary", {}, element("b", {}, whole(count)), element("span", { className: "badge" }, status));
  summary.append(element("span", { className: "message" }, message));
  if (wordings > 1) summary.append(element("span", { className: "caption" }, "and the same with other numbers"));
  const cases = examples.flatMap(({ id, island, design, text }) => [
    element("p", { className: "caption" }, `Id ${id}, from ${island}: ${design}`),
    element("pre", {}, text),
  ]);
  return element("details", {}, summary, ...cases);
}

function drawFailures(plot, suspects) {
  const columns = [...suspects.map(named), ID].slice(0, 2);
  const rows = ROWS.filter((row) => !RUN?.values[row] && kindOf(row) && kindOf(row) !== "pending");
  const traces = ["dominated", "failed"].map((kind) => {
    const own = rows.filter((row) => (kindOf(row) === "failed") === (kind === "failed"));
    return { ...pointsTrace(own, columns, null, kindMarker(kind, own.length)), name: kind === "failed" ? kind : "worked" };
  });
  const absent = rows.filter((row) => columns.some((column) => column.values[row] === null)).length;
  if (absent) find("#where .caption").append(` Not drawn, for lack of a value on these axes: ${counted(absent, "design")}.`);
  const [xaxis, yaxis] = columns.map((column) => axis(titleOf(column, 50), scaleOf(column, column.log, rows, asText)));
  draw(plot, traces, { xaxis, yaxis, showlegend: true, hovermode: "closest" });
}

function showFailures({ causes, others, cancelled, suspects, regions }) {
  const sentences = [causes.length ? "By cause, the commonest first. Open one to see examples." : "No evaluation failed."];
  if (others) sentences.push(`Not listed: ${counted(others, "failure")} with rarer causes.`);
  if (cancelled) sentences.push(`Stopping the run cancelled ${counted(cancelled, "evaluation")}.`);
  showSection("failures", sentences.join(" "));
  find("#causes").append(...causes.map(causeDetails));
  find("#where").hidden = !suspects.length;
  if (!suspects.length) return;
  find("#regions").append(...regions.map((sentence) => element("li", {}, sentence)));
  if (KINDS.some((kind) => kind.listed < kind.total)) {
    find("#where .caption").append(" The points are thinned, each kind by itself, so they show where and not how often.");
  }
  drawFailures(find("#where .plot"), suspects);
}
