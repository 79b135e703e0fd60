// What drives the outputs, and what holds the front back.

const wholePercent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);
const textCell = (text, tag = "td") => element(tag, { className: "text", title: text }, text);

function shareCell(share) {
  const cell = element("td", { className: "share" }, wholePercent(share));
  cell.style.setProperty("--share", `${100 * share}%`);
  return cell;
}

// A rough model's own figure would look surer than it is, so it shows only the range.
function importanceCell([share, low, high], isRough) {
  const range = `${Math.floor(100 * low)}–${Math.ceil(100 * high)}%`;
  const cell = shareCell(isRough ? low : share);
  if (isRough) {
    cell.textContent = range;
    cell.style.setProperty("--most", `${100 * high}%`);
  } else cell.append(element("small", {}, range));
  return cell;
}

function fillImportances(table, outputs) {
  const shares = outputs.map((output) => new Map(output.importances.map(([name, ...figures]) => [name, figures])));
  const largest = (name) => Math.max(...shares.map((own) => own.get(name)[0]));
  const variables = [...shares[0].keys()].sort((a, b) => largest(b) - largest(a));
  const heads = outputs.map(({ name, log, is_rough: isRough }) => {
    const hint = [isRough && "rough", log && "logarithm of"].filter(Boolean).join(", ");
    return element("th", {}, element("small", {}, hint), clipped(name, 24));
  });
  const cells = (name) => outputs.map((output, place) => importanceCell(shares[place].get(name), output.is_rough));
  const lines = variables.map((name) => element("tr", {}, textCell(name), ...cells(name)));
  const errors = outputs.map(({ error }) => element("td", {}, wholePercent(error)));
  table.append(
    element("thead", {}, element("tr", {}, textCell("variable", "th"), ...heads)),
    element("tbody", {}, ...lines),
    element("tfoot", {}, element("tr", {}, textCell("model's error"), ...errors)),
  );
}

function drawEffects({ name, log, curves, designs }) {
  const holder = find("#effects");
  for (const plot of holder.children) Plotly.purge(plot);
  holder.replaceChildren(...curves.map(() => element("div", { className: "plot" })));
  find("#effect-caption").textContent =
    `The ${log ? "geometric " : ""}mean of ${name} as one variable moves, over all settings of the others, by a model of ` +
    `${counted(designs, "design")}. A variable that matters only together with another can look flat.`;
  // One scale for all, so that a steeper curve is a larger effect.
  const levels = curves.flatMap((curve) => curve.values).filter((value) => value !== null);
  const [low, high] = extent(log ? levels.map(Math.log10) : levels);
  const range = [low - (high - low) / 12, high + (high - low) / 12];
  curves.forEach((curve, index) => {
    const mode = curve.joined ? (curve.names ? "lines+markers" : "lines") : "markers";
    const trace = { x: curve.settings, y: curve.values, mode, line: { color: ACCENT, width: 2.5 }, marker: { size: 8 } };
    trace.hovertemplate = "%{y:.4~g}<extra></extra>";
    const ticks = curve.names ? { tickvals: curve.settings, ticktext: curve.names.map((text) => asText(clipped(text, 14))), ...roomForLabels(curve.settings) } : {};
    const xaxis = axis(withUnit(named(curve.variable), 28), { ...scaleType(curve.log), ...ticks, fixedrange: true });
    const yaxis = axis(withUnit(named(name), 24), { ...scaleType(log), ...(log && high - low > 0.5 && high - low < 3 && { dtick: "D2" }), range, fixedrange: true }, 20);
    draw(holder.children[index], [trace], { xaxis, yaxis, margin: { l: 56, r: 12, t: 10, b: 44 } });
  });
}

function showSensitivities({ caption, outputs }) {
  const section = showSection("sensitivities", caption);
  const reasons = new Map();
  for (const { name, withheld, error } of outputs.filter((output) => output.withheld)) {
    const label = error === null ? name : `${name} (error ${wholePercent(error)})`;
    reasons.set(withheld, [...(reasons.get(withheld) ?? []), label]);
  }
  for (const [reason, names] of reasons) {
    find("#withheld").append(element("p", { className: "notice" }, `Withheld for ${names.join(", ")}. ${reason}`));
  }
  find("#error-caption").textContent =
    "A model's error is measured on designs that it has not seen, as a part of the output's standard deviation: " +
    "100% is no better than guessing the mean. Each range allows for that error and for what the run left unexplored. " +
    "Variables whose ranges overlap may be in either order. A rough model gives only the ranges.";
  find("#error-caption").hidden = outputs.every((output) => output.error === null);
  const shown = outputs.filter((output) => !output.withheld);
  find("p.caption", section).hidden = find("#importances").hidden = !shown.length;
  if (shown.length) fillImportances(find("#importances"), shown);
  const sound = shown.filter((output) => !output.is_rough);
  find("#effect-part").hidden = !sound.length;
  if (!sound.length) return;
  const picker = find("#effect-output");
  picker.append(...sound.map(({ name }) => element("option", { value: name, selected: name === SAVED.output }, clipped(name, 60))));
  picker.onchange = () => drawEffects(sound[picker.selectedIndex]);
  picker.onchange();
}

function fillHolds(part, holds, heading, otherwise) {
  if (!holds.length) return part.append(element("p", { className: "caption" }, otherwise));
  const lines = holds.map(({ name, limit, share, detail }) => {
    const cell = element("td", { className: "text" }, limit, element("small", {}, detail));
    return element("tr", {}, textCell(name), cell, shareCell(share));
  });
  const share = element("th", {}, DATA.designs.kind === "best" ? "of the best designs" : "of the front");
  const head = element("thead", {}, element("tr", {}, textCell(heading, "th"), textCell("at", "th"), share));
  part.append(element("div", { className: "scroll" }, element("table", {}, head, element("tbody", {}, ...lines))));
}

function showHolds({ bounds, constraints }) {
  showSection("holds");
  fillHolds(find("#bounds"), bounds, "variable", "No variable sits on a bound.");
  fillHolds(find("#binding"), constraints, "constraint", "The problem has no inequalities.");
}
