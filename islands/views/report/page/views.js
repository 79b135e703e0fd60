// The three views of the designs. Each draws `state` and reports what the user does to it.

const SCALE = [[0, "#3b2a7a"], [0.35, "#2b6fa8"], [0.7, "#2fa882"], [1, "#cdc52b"]];
const MOST_AXES = 24;
const MOST_LABELS = 24;
const KIND_LOOKS = {
  front: { color: ACCENT, symbol: "circle", sign: "●" },
  dominated: { color: "#9aa7b8", symbol: "circle", sign: "●" },
  infeasible: { color: "#d99a1c", symbol: "diamond-open", sign: "◇" },
  failed: { color: FAILED, symbol: "x", sign: "✖" },
  pending: { color: "#8e63c2", symbol: "square-open", sign: "□" },
};

function hoverText(row, shown) {
  const columns = new Set([...withRole("parameter", "objective"), ...shown.filter(Boolean), ...withRole("cause")]);
  const present = [...columns].filter((column) => column !== ID && column.values[row] !== null);
  const lines = present.map((column) => `${column.name}: ${inUnit(cellText(column, row), column)}`);
  return [nameOf(row), ...lines].map((line) => asText(clipped(line, 80))).join("<br>");
}

// Ticks that name a choice's options, and that keep an integer's axis to whole numbers.
function ticksOf(column, rows, escape) {
  if (!column.options && !column.whole) return {};
  const used = [...new Set(knownAt(column, rows))].sort((a, b) => a - b);
  if (column.whole) return used.at(-1) - used[0] < 10 ? { tickvals: used } : {};
  const count = Math.min(used.length, MOST_LABELS);
  const tickvals = indices(count).map((tick) => used[Math.round((tick * (used.length - 1)) / (count - 1 || 1))]);
  return { tickvals, ticktext: tickvals.map((index) => escape(clipped(column.options[index], 24))) };
}

// Half a step beyond the outer options, since Plotly drops a label that would pass the plot's edge.
function roomForLabels(places) {
  const [low, high] = extent(places);
  return { autorangeoptions: { include: [low - 0.5, high + 0.5] }, ticklabeloverflow: "allow" };
}

function scaleOf(column, isLog, rows, escape) {
  const ticks = ticksOf(column, rows, escape);
  return { ...scaleType(isLog), ...ticks, ...(ticks.ticktext?.length && roomForLabels(ticks.tickvals)) };
}

// The marker's or line's colours for these rows, with a colour bar that names them.
function colouring(state, rows) {
  const column = state.colour;
  if (!column || !knownAt(column, rows).length) return {};
  const isLog = state.isLog(column);
  const level = (value) => (isLog && value !== null ? Math.log10(value) : value);
  const title = { text: (isLog ? "log₁₀ " : "") + asText(titleOf(column, 40)), side: "right" };
  const ticks = isLog ? {} : ticksOf(column, column.options ? ROWS : state.rows, asText);
  const colorbar = { title, thickness: 12, outlinewidth: 0, tickformat: TICKS, ...ticks };
  const scale = { color: valuesAt(column, rows).map(level), showscale: true, colorbar };
  if (!column.options) {
    const [cmin, cmax] = extent(knownAt(column, rows).map(level));
    return { ...scale, colorscale: SCALE, cmin, cmax };
  }
  const count = column.options.length;
  const colourOf = (option, index) => {
    if (column === KIND) return KIND_LOOKS[option].color;
    return column === withRole("origin")[0] ? islandColour(option) : colourAt(index);
  };
  const colorscale = column.options.flatMap((option, index) =>
    [index, index + 1].map((edge) => [edge / count, colourOf(option, index)]),
  );
  return { ...scale, colorscale, cmin: -0.5, cmax: count - 0.5 };
}

function kindMarker(kind, count) {
  const { color, symbol } = KIND_LOOKS[kind];
  return { color, symbol, size: count > 500 ? 5 : 7, opacity: kind === "front" ? 1 : 0.7 };
}

// Rows and their marker for each kind, the front last and so on top. The first kind takes the colours.
function byKind(state, rows) {
  const groups = KINDS.map(({ name }) => [name, rows.filter((row) => kindOf(row) === name)]);
  const marked = groups
    .filter(([, own]) => own.length)
    .map(([kind, own], place) => [own, { ...kindMarker(kind, own.length), ...(place ? {} : colouring(state, own)) }]);
  return marked.reverse();
}

function pointsTrace(rows, columns, colour, marker) {
  const places = columns.map((column, index) => ["xyz"[index], valuesAt(column, rows)]);
  return {
    type: columns.length === 3 ? "scatter3d" : "scatter",
    mode: "markers",
    ...Object.fromEntries(places),
    customdata: rows,
    text: rows.map((row) => hoverText(row, [...columns, colour])),
    hoverinfo: "text",
    marker,
  };
}

function errorBars(rows, columns) {
  const bars = (column) => ({ array: rows.map((row) => column.errors[row]), color: "#9db4d0", thickness: 1, width: 0 });
  return Object.fromEntries(columns.flatMap((column, index) => (column.errors ? [[`error_${"xyz"[index]}`, bars(column)]] : [])));
}

const flatView = {
  axes: ["x", "y"],
  hint: "Drag over points to filter the table, and double-click to clear. Click a point or a row to see its design.",

  baselineSign: "black star",

  zoomOf: ({ layout }) => ({ ranges: [layout?.xaxis, layout?.yaxis].map((own) => (own?.autorange ? null : own?.range)) }),

  draw(plot, state) {
    const columns = state.axes.slice(0, 2);
    const traces = byKind(state, state.rows).map(([rows, marker]) => ({
      ...pointsTrace(rows, columns, state.colour, marker),
      ...(kindOf(rows[0]) === "front" && errorBars(rows, columns)),
      selectedpoints: state.hasSelection ? indices(rows.length).filter((place) => state.selects(rows[place])) : null,
      unselected: { marker: { color: FADED, opacity: 0.8 } },
    }));
    const mark = (rows, marker) => ({ ...pointsTrace(rows, columns, null, marker), unselected: { marker: { opacity: 1 } } });
    if (state.baseline !== null) traces.push(mark([state.baseline], { size: 14, symbol: "star", color: BASELINE }));
    traces.push({ ...mark(state.marked, { size: 15, symbol: "circle-open", color: MARK, line: { width: 3 } }), hoverinfo: "skip" });
    const [xaxis, yaxis] = columns.map((column, index) => {
      const range = state.zoom.ranges?.[index];
      const scale = scaleOf(column, state.isLog(column), state.drawnRows, asText);
      return axis(titleOf(column, 50), { ...scale, ...(range && { range: [...range] }) });
    });
    const layout = { xaxis, yaxis, dragmode: "select", hovermode: "closest", uirevision: state.revision };
    // The selection is the state's alone, so Plotly must forget the one that it drew.
    Object.assign(layout, { selections: [], selectionrevision: performance.now() });
    return draw(plot, traces, layout, ["select2d", "lasso2d", "zoom2d", "pan2d", "autoScale2d", "toImage"]);
  },

  listen(plot, state) {
    plot.on("plotly_selected", (event) => {
      // Redrawing sends this event too, with no outline.
      if (!event?.range && !event?.lassoPoints) return;
      const rows = event.points.map((point) => point.customdata);
      state.select(rows.length ? rows : null);
    });
    plot.on("plotly_deselect", () => state.select(null));
    plot.on("plotly_doubleclick", () => state.select(null));
    plot.on("plotly_click", (event) => state.pick(event.points[0].customdata));
  },
};

const solidView = {
  axes: ["x", "y", "z"],
  hint: "Drag to turn. Click a point to see its design. Shift-click points to filter the table, or to take them out.",

  baselineSign: "black square",

  zoomOf: ({ layout }) => ({ camera: layout?.scene?.camera }),

  draw(plot, state) {
    const [chosen, others] = [true, false].map((wanted) => state.rows.filter((row) => state.selects(row) === wanted));
    const trace = (rows, marker) => pointsTrace(rows, state.axes, state.colour, marker);
    const traces = byKind(state, chosen).map(([rows, marker]) => ({
      ...trace(rows, { ...marker, size: state.hasSelection ? 4.5 : 3 }),
      ...(kindOf(rows[0]) === "front" && errorBars(rows, state.axes)),
    }));
    traces.push(trace(state.marked, { size: 8, color: MARK, symbol: "diamond" }), trace(others, { size: 3, color: FADED }));
    if (state.baseline !== null) traces.push(trace([state.baseline], { size: 6, color: BASELINE, symbol: "square" }));
    const camera = state.zoom.camera ?? { eye: { x: 1.25, y: 1.6, z: 0.7 }, center: { x: 0, y: 0, z: -0.2 } };
    const scene = { aspectmode: "cube", camera };
    state.axes.forEach((column, index) => {
      const title = { text: asTextIn3d(titleOf(column, 30)) };
      const look = { title, gridcolor: FADED, zeroline: false, showspikes: false, tickformat: TICKS };
      scene[`${"xyz"[index]}axis`] = { ...look, tickfont: { size: 11 }, ...scaleOf(column, state.isLog(column), state.drawnRows, asTextIn3d) };
    });
    plot.classList.add("untouched");
    const layout = { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: state.revision };
    return draw(plot, traces, layout, ["resetCameraDefault3d", "toImage"]);
  },

  // Plotly's own click event repeats while a button is down, and also fires on turning the scene.
  listen(plot, state) {
    let hovered = null;
    let pressed = null;
    // Plotly looks for the point under the pointer only when that moves. Until then, after a redraw,
    // its tooltip can be of another design, and is hidden.
    const isCurrent = () => !plot.classList.contains("untouched");
    plot.onpointerenter = plot.onpointermove = () => plot.classList.remove("untouched");
    plot.on("plotly_hover", (event) => isCurrent() && (hovered = event.points[0].customdata ?? null));
    plot.on("plotly_unhover", () => isCurrent() && (hovered = null));
    plot.onpointerdown = (event) => (pressed = { row: hovered, x: event.clientX, y: event.clientY });
    plot.onpointerup = (event) => {
      const row = pressed?.row ?? hovered;
      if (pressed && row !== null && Math.hypot(event.clientX - pressed.x, event.clientY - pressed.y) < 4) {
        if (event.shiftKey) state.toggle(row);
        else state.pick(row);
      }
    };
  },
};

const parallelView = {
  axes: [],
  hint: "Drag along the axes to filter the table, and click an axis to release it. Click a row to mark its line.",

  baselineSign: "dashed line",

  // Plotly has no logarithmic parallel axis, so such a column is drawn as its exponent.
  positions(column, state) {
    const isLog = state.isLog(column);
    const values = column.values.map((value) => (isLog && value !== null ? Math.log10(value) : value));
    const known = knownAt({ values }, state.drawnRows);
    const [low, high] = known.length ? extent(known) : [0, 0];
    return values.map((value) => value ?? low - ((high - low) / 8 || 1));
  },

  brushed(state, brushes) {
    const tests = [...brushes].map(([column, ranges]) => {
      const values = this.positions(column, state);
      const spans = Array.isArray(ranges[0]) ? ranges : [ranges];
      return (row) => spans.some(([low, high]) => low <= values[row] && values[row] <= high);
    });
    return state.rows.filter((row) => tests.every((test) => test(row)));
  },

  dimension(column, state, room) {
    const values = this.positions(column, state);
    const isLog = state.isLog(column);
    const [low, high] = state.drawnRows.length ? extent(valuesAt({ values }, state.drawnRows)) : [0, 1];
    const spare = low < high ? 0 : Math.abs(low) / 10 || 1;
    return {
      name: String(COLUMNS.indexOf(column)),
      label: (isLog ? "log₁₀ " : "") + asText(titleOf(column, room)),
      values,
      range: [low - spare, high + spare],
      constraintrange: state.brushes.get(column),
      tickformat: column.whole && !isLog ? "d" : ".5~g",
      ...(!isLog && ticksOf(column, state.drawnRows, String)), // these ticks are plain text already
    };
  },

  draw(plot, state) {
    plot.style.setProperty("--axes", state.parallel.length);
    const gap = (plot.clientWidth - 180) / Math.max(state.parallel.length - 1, 1);
    const slanted = state.parallel.some((column) => 7 * (titleOf(column, 16).length + 5 * state.isLog(column)) > Math.min(gap, 130));
    const dimensions = state.parallel.map((column) => this.dimension(column, state, 16));
    // Brushes fade lines by themselves. A selection from another view is drawn alone.
    const rows = state.rows.filter((row) => state.selected?.has(row) ?? true);
    const byKinds = state.kinds.size > 1 && !state.colour && { colour: KIND, rows, isLog: () => false };
    const lines = {
      type: "parcoords",
      dimensions: dimensions.map((dimension) => ({ ...dimension, values: valuesAt(dimension, rows) })),
      line: { color: ACCENT, ...colouring(byKinds || state, rows) },
      unselected: { line: { color: FADED, opacity: 0.4 } },
      labelangle: slanted ? -35 : 0,
      labelfont: { size: 12 },
      tickfont: { size: 11 },
      rangefont: { size: 11 },
    };
    const margin = { l: 64, r: slanted ? 90 : 64, t: slanted ? 110 : 56, b: 28 };
    const height = plot.clientHeight - margin.t - margin.b;
    const shapes = state.marked.flatMap((row) => this.mark(dimensions, row, height, { color: MARK, width: 3 }));
    if (state.baseline !== null) shapes.push(...this.mark(dimensions, state.baseline, height, { color: BASELINE, dash: "dash" }));
    const size = { width: plot.clientWidth, height: plot.clientHeight };
    return draw(plot, [lines], { ...size, margin, shapes, paper_bgcolor: "rgba(255, 255, 255, 0)" });
  },

  mark(dimensions, row, height, line) {
    if (dimensions.length < 2) return [];
    const inset = 2 / height; // Plotly keeps two pixels free at each end of an axis
    const corners = dimensions.map(({ values, range: [low, high] }, index) => {
      const level = inset + ((1 - 2 * inset) * (values[row] - low)) / (high - low);
      return [index / (dimensions.length - 1), level].map((place) => place.toFixed(5));
    });
    const path = `M${corners.join("L")}`;
    return [{ type: "path", path, xref: "paper", yref: "paper", line }];
  },

  listen(plot, state) {
    plot.on("plotly_restyle", ([change]) => {
      const drawn = plot.data[0].dimensions;
      if (change.dimensions) {
        return state.setAxes(() => (state.parallel = drawn.map((dimension) => COLUMNS[dimension.name])));
      }
      const brushes = new Map();
      drawn.forEach(({ constraintrange }, index) => {
        if (constraintrange?.length) brushes.set(state.parallel[index], constraintrange);
      });
      state.brush(brushes);
    });
  },
};
