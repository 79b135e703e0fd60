// The state that links the views to the table, and the controls that change it.

const VIEWS = { "2D": flatView, "3D": solidView, Parallel: parallelView };
const FIRST_KINDS = { front: ["front"], best: ["front", "dominated"], infeasible: ["infeasible"], none: ["failed", "pending"] };

function hasWebGl() {
  const context = element("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(context);
}

function tickBox(checked, properties, changed) {
  const box = element("input", { type: "checkbox", checked, ...properties });
  box.onchange = () => changed(box.checked, box);
  return box;
}

class Explorer {
  // `saved` is what the user had set before the page reloaded itself.
  constructor(saved) {
    const hasRows = (name) => KINDS.some((kind) => kind.name === name && kind.listed);
    this.kinds = new Set(saved.kinds ?? FIRST_KINDS[DATA.designs.kind].filter(hasRows));
    this.logs = new Map(saved.logs); // by name, where the user has chosen
    this.limits = new Limits(saved.limits, () => this.filter());
    const selected = saved.selected && new Set(saved.selected);
    // A design is selected if it is among these points, where there are any, and within the brushes.
    this.selected = selected ? new Set(ROWS.filter((row) => selected.has(nameOf(row)))) : null;
    this.brushes = new Map(saved.brushes?.map(([name, ranges]) => [named(name), ranges]));
    this.picked = saved.picked ? recalledRow(saved.picked) : DATA.designs.first;
    this.baseline = saved.baseline === undefined ? DATA.designs.baseline : saved.baseline && recalledRow(saved.baseline);
    this.chosen = { kinds: "kinds" in saved, picked: "picked" in saved, baseline: "baseline" in saved, axes: "axes" in saved };
    this.revision = 1; // Plotly keeps its zoom and camera while this stays the same
    this.zoom = saved.zoom ?? {};
    this.plot = find("#front");
    this.drawing = Promise.resolve();
    this.rows = this.filtered();
    this.applyBrushes();
    this.table = new DesignTable(this, saved.table);
    if (saved.table) this.table.show(this.table.page);
    else this.table.showPicked();
    find("#clear").onclick = () => this.clear();
    this.listenToKeys();
    this.showKinds();
    this.chooseAxes(saved);
    this.openViews(saved.view);
  }

  // What the user has not chosen is left out, so that it follows the run.
  get saved() {
    const names = (columns) => columns.map((column) => column.name);
    const { chosen } = this;
    return {
      ...(chosen.kinds && { kinds: [...this.kinds] }),
      ...(chosen.picked && { picked: rememberedRow(this.picked) }),
      ...(chosen.baseline && { baseline: this.baseline === null ? null : rememberedRow(this.baseline) }),
      ...(chosen.axes && { axes: names(this.axes), parallel: names(this.parallel), colour: this.colour?.name, view: this.label }),
      logs: [...this.logs],
      limits: this.limits.saved,
      selected: this.selected && [...this.selected].map(nameOf),
      brushes: [...this.brushes].map(([column, ranges]) => [column.name, ranges]),
      zoom: this.view.zoomOf?.(this.plot),
      table: this.table.saved,
    };
  }

  showKinds() {
    const present = KINDS.filter((kind) => kind.total);
    const boxes = present.map(({ name, label, total }) => {
      const box = tickBox(this.kinds.has(name), {}, (checked) => {
        this.kinds[checked ? "add" : "delete"](name);
        this.chosen.kinds = true;
        this.filter();
      });
      const { sign, color } = KIND_LOOKS[name];
      const swatch = element("span", { ariaHidden: true, style: `color: ${color}` }, `${sign} `);
      return element("label", {}, box, swatch, `${label} (${whole(total)})`);
    });
    find("#kinds").append(...boxes);
    const thinned = present.filter((kind) => kind.listed < kind.total);
    const parts = thinned.map(({ label, listed, total }) => `${whole(listed)} of ${whole(total)} ${label}`);
    find("#thinned").hidden = !parts.length;
    find("#thinned").textContent = `Thinned to keep the file small: ${parts.join(", ")}. “islands export” has them all.`;
  }

  chooseAxes(saved) {
    const { kind } = DATA.designs;
    const [parameter] = withRole("parameter");
    const objectives = withRole("objective");
    const hasValues = (column) => knownAt(column, this.rows).length;
    const leading = [...(kind === "infeasible" ? withRole("violation") : []), ...objectives].filter(hasValues);
    if (parameter) leading.splice(leading.length === 1 ? 0 : leading.length, 0, parameter);
    const ranked = [...(kind === "best" ? [ID] : []), ...leading, ...withRole("variable", "id", "origin")];
    this.axes = ranked.slice(0, 3);
    this.parallel = [...leading, ...withRole("variable").slice(0, Math.max(0, 8 - leading.length))];
    this.colour = RUN ?? (kind === "front" && objectives.length > 1 ? (parameter ?? objectives[2] ?? null) : null);
    if (saved.axes && [...saved.axes, ...saved.parallel].every(named)) {
      [this.axes, this.parallel] = [saved.axes.map(named), saved.parallel.map(named)];
      this.colour = named(saved.colour) ?? null;
    }
  }

  openViews(saved) {
    addEventListener("resize", () => this.view === parallelView && this.redraw());
    const solid = hasWebGl();
    const count = withRole("objective").length;
    const suited = count > 3 ? "Parallel" : count === 3 ? "3D" : "2D";
    const initial = saved ?? (solid && DATA.designs.kind === "front" ? suited : "2D");
    makeSwitch(find("#views"), Object.keys(VIEWS), initial, (label) => {
      if (this.view) this.setAxes(() => {});
      this.label = label;
      this.view = VIEWS[label];
      this.showControls();
      this.redraw();
    });
    for (const button of solid ? [] : [...find("#views").children].slice(1)) {
      Object.assign(button, { disabled: true, title: "This view needs WebGL, which this browser has turned off" });
    }
  }

  showControls() {
    const focused = find("#axes :focus")?.ariaLabel;
    const pickers = this.view.axes.map((label, index) => {
      const choose = (column) => this.setAxes(() => (this.axes[index] = column));
      return element("span", {}, this.picker(label, PLOTTED, this.axes[index], choose), this.logBox(this.axes[index], label));
    });
    const colour = this.picker("colour", [null, ...PLOTTED], this.colour, (column) => {
      this.colour = column;
      this.chosen.axes = true;
      this.redraw();
    });
    const boxes = this.view === parallelView ? PLOTTED.map((column) => this.parallelBox(column)) : [];
    find("#axes").replaceChildren(...pickers, colour, ...boxes);
    if (focused) [...find("#axes").querySelectorAll("input, select")].find((it) => it.ariaLabel === focused)?.focus();
  }

  picker(label, columns, current, choose) {
    const options = columns.map((column) =>
      element("option", { selected: column === current }, column ? clipped(column.name, 60) : "none"),
    );
    const select = element("select", { ariaLabel: label }, ...options);
    select.onchange = () => choose(columns[select.selectedIndex]);
    return element("label", {}, `${label} `, select);
  }

  logBox(column, label) {
    const disabled = !canBeLog(column, this.drawnRows);
    const box = tickBox(this.isLog(column), { disabled, ariaLabel: `log ${label}` }, (checked) => {
      this.release(column);
      this.setAxes(() => this.logs.set(column.name, checked));
    });
    const title = disabled ? "A log scale needs numbers above 0" : "";
    return element("label", { className: "log", title }, box, "log");
  }

  parallelBox(column) {
    const isShown = this.parallel.includes(column);
    const box = tickBox(isShown, { ariaLabel: column.name }, (checked) => {
      const others = this.parallel.filter((other) => other !== column);
      this.release(column);
      this.setAxes(() => (this.parallel = checked && others.length < MOST_AXES ? [...others, column] : others));
    });
    const log = isShown && canBeLog(column, this.drawnRows) ? [this.logBox(column, column.name)] : [];
    return element("span", {}, element("label", {}, box, clipped(column.name, 32)), ...log);
  }

  // The designs that are ringed or starred, whatever their kind.
  get marked() {
    return this.limits.allow(this.picked) ? [this.picked] : [];
  }

  get drawnRows() {
    return [...this.rows, ...this.marked, ...(this.baseline === null ? [] : [this.baseline])];
  }

  // Typing a limit should not change the scale, so the default looks past the limits.
  isLog(column) {
    if (!canBeLog(column, this.drawnRows)) return false;
    const rows = ROWS.filter((row) => this.kinds.has(kindOf(row)));
    return this.logs.get(column.name) ?? (column !== ID && canBeLog(column, rows) && suitsLog(column, rows));
  }

  setAxes(change) {
    change();
    this.chosen.axes = true;
    this.revision += 1;
    this.zoom = {};
    this.showControls();
    this.redraw();
  }

  filtered() {
    return ROWS.filter((row) => this.kinds.has(kindOf(row)) && this.limits.allow(row));
  }

  filter() {
    this.rows = this.filtered();
    if (this.view === flatView) [this.revision, this.zoom] = [this.revision + 1, {}];
    // Brushes are ranges, and hold for the designs that have just come into view.
    this.applyBrushes();
    this.table.show(0);
    this.showControls();
    this.redraw();
  }

  get hasSelection() {
    return Boolean(this.selected || this.brushed);
  }

  selects(row) {
    return [this.selected, this.brushed].every((rows) => !rows || rows.has(row));
  }

  select(rows) {
    this.selected = rows && new Set(rows);
    this.table.show(0);
    this.redraw();
  }

  applyBrushes() {
    this.brushed = this.brushes.size ? new Set(parallelView.brushed(this, this.brushes)) : null;
  }

  brush(brushes) {
    this.brushes = brushes;
    this.applyBrushes();
    this.select(this.selected);
  }

  release(column) {
    if (this.brushes.delete(column)) this.brush(this.brushes);
  }

  clear() {
    this.selected = null;
    this.brush(new Map());
  }

  // What the pointer does on a plot, for the keyboard.
  listenToKeys() {
    const step = (by) => () => {
      const place = this.rows.indexOf(this.picked);
      const row = this.rows[place < 0 ? 0 : place + by];
      if (row !== undefined) this.pick(row);
    };
    const act = keys({ ArrowLeft: step(-1), ArrowRight: step(1), " ": () => this.toggle(this.picked), Escape: () => this.clear() });
    this.plot.onkeydown = (event) => {
      if (event.target === this.plot) act(event);
    };
  }

  toggle(row) {
    const rows = new Set(this.selected);
    if (!rows.delete(row)) rows.add(row);
    this.select(rows.size ? rows : null);
    this.pick(row);
  }

  pick(row) {
    this.picked = row;
    this.chosen.picked = true;
    this.table.showPicked();
    this.redraw();
  }

  setBaseline(row) {
    this.baseline = row;
    this.chosen.baseline = true;
    this.table.show(this.table.page);
    this.redraw();
  }

  // Drawing waits for Plotly to finish the event or the drawing that it is in.
  redraw() {
    if (!this.view || this.isStale) return;
    this.isStale = true;
    this.plot.ariaBusy = true;
    const pause = () => new Promise((resume) => setTimeout(resume));
    this.drawing = this.drawing.then(pause).then(() => this.drawNow()).catch(reportError);
  }

  async drawNow() {
    const { view, plot } = this;
    const isNew = view !== this.drawn;
    this.isStale = false;
    this.drawn = view;
    if (isNew) {
      Plotly.purge(plot);
      plot.classList.toggle("parallel", view === parallelView);
      plot.classList.remove("untouched");
      plot.onpointerdown = plot.onpointerup = plot.onpointerenter = plot.onpointermove = null;
    }
    find("#hint").textContent = [this.lacking(), this.selectionHint(), view.hint, this.baselineHint()].filter(Boolean).join(" ");
    await view.draw(plot, this);
    if (isNew) view.listen(plot, this);
    plot.ariaBusy = this.isStale;
  }

  lacking() {
    const isParallel = this.view === parallelView;
    const columns = isParallel ? this.parallel : this.axes.slice(0, this.view.axes.length);
    const count = this.rows.filter((row) => columns.some((column) => column.values[row] === null)).length;
    if (!count) return "";
    if (isParallel) return "A design with no value on an axis passes below its lowest one.";
    return `Not drawn, for lack of a value on these axes: ${counted(count, "design")}. Choose variables to see them.`;
  }

  selectionHint() {
    if (!this.selected || !this.brushes.size) return "";
    return "The table has the selected points that are also within the parallel axes' ranges.";
  }

  baselineHint() {
    if (this.baseline === null) return "";
    return `The ${this.view.baselineSign} is the baseline, ${nameOf(this.baseline)}.`;
  }
}

function showDesigns({ kind, title, caption, no_baseline: noBaseline }, saved) {
  const section = showSection("designs", caption);
  find("h2", section).textContent = title;
  find("p.caption", section).classList.toggle("notice", kind === "infeasible");
  if (noBaseline) find("#explorer").before(element("p", { className: "notice" }, noBaseline));
  find("#explorer").hidden = !ROWS.length;
  return ROWS.length ? new Explorer(saved) : null;
}
