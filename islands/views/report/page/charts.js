// How the run went: convergence, the islands, migration and the workers.

const evaluationsAxis = (more) => axis("evaluations", { tickformat: ",d", ...more });
const measureTitle = (label) => (named(label) ? withUnit(named(label), 50) : label);

function inIslandOrder(items) {
  const order = [...DATA.activity.islands.map((island) => island.name), null];
  return [...items].sort((a, b) => order.indexOf(a.island) - order.indexOf(b.island));
}

function showConvergence(curve) {
  const section = showSection("convergence", curve.caption);
  const logarithmic = find("input", section);
  logarithmic.checked = Boolean(SAVED.isLogarithmic);
  const trace = {
    x: curve.evaluations,
    y: curve.values,
    mode: curve.values.length > 2 ? "lines" : "lines+markers",
    line: { color: ACCENT, width: 2.5, shape: curve.stepped ? "hv" : "linear" },
    hovertemplate: "%{y:.8~g} after %{x:,} evaluations<extra></extra>",
  };
  logarithmic.onchange = () =>
    draw(find(".plot", section), [trace], {
      xaxis: evaluationsAxis(logarithmic.checked ? { type: "log", dtick: 1 } : { rangemode: "tozero" }),
      yaxis: axis(measureTitle(curve.label), curve.log ? { type: "log", minorloglabels: "complete" } : {}),
      hovermode: "x",
    });
  logarithmic.onchange();
}

function showLevels({ caption, spending, agreement }) {
  const section = showSection("levels", caption);
  const line = (tag, [name, ...cells]) => element("tr", {}, textCell(name, tag), ...cells.map((text) => element(tag, {}, text)));
  const fill = (table, [headings, ...rows]) =>
    table.append(element("thead", {}, line("th", headings)), element("tbody", {}, ...rows.map((row) => line("td", row))));
  fill(find("#spending", section), spending);
  find("#agreement").hidden = !agreement.length;
  if (agreement.length) fill(find("#agreement table"), agreement);
}

function showRace({ caption, label, verdicts, lanes }) {
  const section = showSection("race", caption);
  find("ul", section).append(...verdicts.map((verdict) => element("li", {}, verdict)));
  const plot = find(".plot", section);
  plot.hidden = !lanes.length;
  if (plot.hidden) return;
  const traces = lanes.map(({ run, evaluations, values }, place) => ({
    name: asText(clipped(run, 32)),
    x: evaluations,
    y: values,
    mode: "lines+markers",
    marker: { size: 4 },
    line: { color: colourAt(place), width: 2 },
    hovertemplate: `${asText(run)}: %{y:.6~g}<extra></extra>`,
  }));
  const xaxis = evaluationsAxis({ rangemode: "tozero" });
  draw(plot, traces, { xaxis, yaxis: axis(measureTitle(label)), showlegend: true, hovermode: "x unified" });
}

function showIslands(activity) {
  const section = showSection("islands");
  const { edges, counts_improvements: improvements } = activity;
  find("#spent .caption").textContent = `In bins of about ${counted(edges[1], "evaluation")}.`;
  find("#credited .caption").textContent = improvements
    ? "How often each has improved on the best design so far."
    : "Who found the designs that were on the front at the time.";
  makeSwitch(find(".switch", section), ["By island", "By operator"], SAVED.grouping ?? "By island", (label) => {
    const byIsland = label === "By island";
    let turn = 0;
    const hasOwnColour = (name) => byIsland || name.startsWith("start:");
    const groups = (byIsland ? activity.islands : activity.operators).map((group) => ({
      ...group,
      colour: hasOwnColour(group.name) ? islandColour(group.name) : colourAt(turn++),
    }));
    fillIslandTable(find("table", section), groups, byIsland ? "island" : "island: operator", improvements);
    drawSpent(groups, edges);
    drawCredited(groups, activity);
  });
}

function fillIslandTable(table, groups, heading, improvements) {
  const spent = groups.map((group) => sum(group.spent));
  const credited = groups.map((group) => group.credited.at(-1));
  const line = (tag, name, cells) =>
    element("tr", {}, element(tag, { className: "text" }, ...name), ...cells.map((text) => element(tag, {}, text)));
  const lines = groups.map((group, index) => {
    const swatch = element("span", { className: "swatch", style: `background: ${group.colour}` });
    const withShare = (counts) => [whole(counts[index]), percent(counts[index], sum(counts))];
    return line("td", [swatch, group.name], [...withShare(spent), ...withShare(credited), whole(group.failures)]);
  });
  const headings = ["evaluations", "share", improvements ? "improvements" : "on the front", "share", "failures"];
  table.replaceChildren(element("thead", {}, line("th", [heading], headings)), element("tbody", {}, ...lines));
}

function drawSpent(groups, edges) {
  const widths = edges.slice(1).map((edge, bin) => edge - edges[bin]);
  const traces = groups.map((group) => ({
    type: "bar",
    x: edges.slice(0, -1),
    y: group.spent.map((count, bin) => count / widths[bin]),
    width: widths,
    offset: 0,
    marker: { color: group.colour, line: { color: "white", width: 0.5 } },
    hovertemplate: `${asText(group.name)}: %{y:.0%}<extra></extra>`,
  }));
  const yaxis = axis("", { tickformat: ".0%", range: [0, 1] });
  draw(find("#spent .plot"), traces, { barmode: "stack", xaxis: evaluationsAxis(), yaxis });
}

function drawCredited(groups, { checkpoints, counts_improvements: improvements }) {
  const traces = groups.map((group) => ({
    x: checkpoints,
    y: group.credited,
    mode: "lines",
    stackgroup: "all",
    groupnorm: improvements ? "" : "fraction",
    line: { width: 0, color: group.colour },
    fillcolor: group.colour,
    customdata: group.credited,
    hovertemplate: `${asText(group.name)}: %{customdata:,}<extra></extra>`,
  }));
  const yaxis = improvements ? axis("improvements") : axis("", { tickformat: ".0%", range: [0, 1] });
  draw(find("#credited .plot"), traces, { xaxis: evaluationsAxis(), yaxis, hovermode: "x unified" });
}

function showMigration({ migration, edges }) {
  const migrants = counted(sum(migration.map((island) => island.received.at(-1))), "migrant");
  const arrivals = counted(sum(migration.map((island) => island.arrivals)), "arrival");
  const caption = `Designs that each island has received from the others: ${migrants} in ${arrivals}.`;
  const plot = find(".plot", showSection("migration", migration.length ? caption : "No island has received migrants."));
  plot.hidden = !migration.length;
  if (plot.hidden) return;
  const traces = inIslandOrder(migration).map(({ island, received }) => ({
    name: asText(island),
    x: edges,
    y: received,
    mode: "lines",
    line: { color: islandColour(island), width: 2 },
    hovertemplate: `${asText(island)}: %{y:,}<extra></extra>`,
  }));
  const yaxis = axis("migrants so far", { rangemode: "tozero" });
  draw(plot, traces, { xaxis: evaluationsAxis(), yaxis, showlegend: true, hovermode: "x unified" });
}

function showSources({ caption, finders, givers, counts }) {
  const heads = givers.map((giver) => element("th", {}, element("small", {}, "nearest to"), giver));
  const lines = finders.map((finder, place) => {
    const cells = [sum(counts[place]), ...counts[place]].map((count) => element("td", {}, whole(count)));
    return element("tr", {}, textCell(finder), ...cells);
  });
  const head = element("tr", {}, textCell("found by", "th"), element("th", {}, "designs"), ...heads);
  find("table", showSection("sources", caption)).append(element("thead", {}, head), element("tbody", {}, ...lines));
}

function taskBars({ island, lanes, starts, lengths }, outlined) {
  const name = asText(island ?? "failed");
  return {
    type: "bar",
    orientation: "h",
    name,
    y: lanes,
    base: starts,
    x: lengths,
    width: 0.8,
    customdata: lengths,
    marker: { color: island === null ? FAILED : islandColour(island), line: { color: "white", width: outlined ? 0.5 : 0 } },
    hovertemplate: `${name}: from %{base:.5~g}, for %{customdata:.3~g}<extra></extra>`,
  };
}

function busyGrid({ busy, end }) {
  const step = end / busy[0].length;
  return {
    type: "heatmap",
    z: busy,
    x0: step / 2,
    dx: step,
    zmin: 0,
    zmax: 1,
    ygap: 2,
    colorscale: [[0, "#f1f4f8"], [1, ACCENT]],
    colorbar: { title: { text: "busy", side: "right" }, tickformat: ".0%", thickness: 12, outlinewidth: 0 },
    hovertemplate: "%{z:.0%} busy<extra></extra>",
  };
}

function showWorkers(timeline) {
  const { lanes, bars } = timeline;
  const plot = find(".plot", showSection("workers", timeline.caption));
  plot.style.height = `${Math.max(200, 120 + 15 * lanes.length)}px`;
  const outlined = bars && sum(bars.map((own) => own.lanes.length)) / lanes.length < plot.clientWidth / 5;
  const ticks = { tickvals: indices(lanes.length), ticktext: lanes.map((lane) => asText(clipped(lane, 28))) };
  draw(plot, bars ? inIslandOrder(bars).map((own) => taskBars(own, outlined)) : [busyGrid(timeline)], {
    barmode: "overlay",
    showlegend: Boolean(bars),
    xaxis: axis(timeline.unit, { range: [0, timeline.end] }),
    yaxis: axis("", { ...ticks, range: [lanes.length - 0.5, -0.5], showgrid: false, fixedrange: true }),
  });
}
