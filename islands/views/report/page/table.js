// The sortable table of designs, and the card of the one that is picked.

const PAGE_ROWS = 10;
const CARD_PARTS = {
  parameter: "Parameter",
  objective: "Objectives",
  variable: "Variables",
  constraint: "Constraints",
  output: "Other outputs",
  constant: "Constants",
};

function cellClass(column, row) {
  if (column.options) return "text";
  return misses(column, column.values[row]) ? "violated" : "";
}

class DesignTable {
  constructor(state, saved) {
    this.state = state;
    this.page = saved?.page ?? 0;
    this.sorted = named(saved?.sorted);
    this.sign = saved?.sign ?? 1;
    this.head = element("tr");
    this.body = element("tbody");
    find("#table").append(element("thead", {}, this.head), this.body);
    find("#previous").onclick = () => this.show(this.page - 1);
    find("#next").onclick = () => this.show(this.page + 1);
    find("#download").onclick = () => download(this.rows);
  }

  get saved() {
    return { page: this.page, sorted: this.sorted?.name, sign: this.sign };
  }

  get columns() {
    const { kinds } = this.state;
    const ours = [kinds.size > 1 && "kind", kinds.has("infeasible") && "violation"];
    return withRole("id", "run", ...ours, ...USERS_ROLES, "repeats", kinds.has("failed") && "cause");
  }

  heading(column) {
    const role = USERS_ROLES.includes(column.role) ? column.role : "";
    const hint = element("small", {}, [column.sense ?? [], column.needs].flat().join(", ") || role);
    const ariaSort = column === this.sorted ? (this.sign > 0 ? "ascending" : "descending") : null;
    const properties = { className: column.options ? "text" : "", title: column.name, scope: "col", ariaSort };
    const cell = element("th", properties, hint, element("button", {}, withUnit(column, 32)));
    cell.onclick = () => {
      this.sign = column === this.sorted ? -this.sign : 1;
      this.sorted = column;
      this.show(0);
      find("[aria-sort] button", this.head).focus({ preventScroll: true });
    };
    return cell;
  }

  get rows() {
    const rows = this.state.rows.filter((row) => this.state.selects(row));
    if (!this.sorted) return rows;
    const { values, options } = this.sorted;
    const collator = new Intl.Collator("en", { numeric: true });
    const compare = options ? (a, b) => collator.compare(options[a], options[b]) : (a, b) => a - b;
    const known = rows.filter((row) => values[row] !== null);
    known.sort((a, b) => this.sign * compare(values[a], values[b]));
    return [...known, ...rows.filter((row) => values[row] === null)];
  }

  // Turn to the page of the picked design, if the table has it.
  showPicked() {
    const place = this.rows.indexOf(this.state.picked);
    this.show(place < 0 ? this.page : Math.floor(place / PAGE_ROWS));
  }

  show(wanted) {
    const { rows, state, columns } = this;
    const pages = Math.max(1, Math.ceil(rows.length / PAGE_ROWS));
    const page = (this.page = Math.min(wanted, pages - 1));
    const hadFocus = this.body.contains(document.activeElement);
    const lines = rows.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS).map((row) => this.line(row, columns));
    this.head.replaceChildren(...columns.map((column) => this.heading(column)));
    this.body.replaceChildren(...lines);
    if (hadFocus) find('[aria-current="true"]', this.body)?.focus({ preventScroll: true });
    const total = ROWS.filter((row) => state.kinds.has(kindOf(row))).length;
    const all = counted(total, "design");
    const how = state.hasSelection ? "selected" : "within the limits";
    const pressed = document.activeElement;
    find("#count").textContent = state.hasSelection || rows.length < total ? `${whole(rows.length)} of ${all} ${how}` : all;
    find("#clear").hidden = !state.hasSelection;
    find("#download").disabled = !rows.length;
    find("#page").textContent = `Page ${page + 1} of ${pages}`;
    find("#previous").disabled = page === 0;
    find("#next").disabled = page === pages - 1;
    // A button that has just gone would take the keyboard's place in the page with it.
    if (pressed.matches("#clear[hidden], .pager :disabled")) find("#table tbody tr")?.focus({ preventScroll: true });
    showCard(state);
  }

  line(row, columns) {
    const cells = columns.map((column) =>
      element("td", { className: cellClass(column, row), title: cellText(column, row, true) }, cellText(column, row)),
    );
    const onclick = () => this.state.pick(row);
    const onkeydown = keys({
      Enter: onclick,
      " ": onclick,
      ArrowUp: ({ target }) => target.previousElementSibling?.focus(),
      ArrowDown: ({ target }) => target.nextElementSibling?.focus(),
    });
    const className = row === this.state.baseline ? "baseline" : "";
    const ariaCurrent = row === this.state.picked;
    return element("tr", { tabIndex: 0, className, ariaCurrent, onclick, onkeydown }, ...cells);
  }
}

function changeFrom(baseline, column, row) {
  const [before, now] = valuesAt(column, [baseline, row]);
  if (before === null || now === null) return [];
  const change = now - before;
  const className = change && ((change < 0) === (column.sense === "min") ? "better" : "worse");
  const signed = (size) => `${change < 0 ? "−" : "+"}${rounded(Math.abs(size), 3)}`;
  const part = before ? ` (${signed((100 * change) / before)}%)` : "";
  const text = `${inUnit(signed(change), column)}${part} from the baseline's ${inUnit(cellText(column, baseline), column)}`;
  return [element("dd", { className: `change ${className || ""}` }, text)];
}

// Variables have every digit here, so that the design can be copied and reproduced.
function cardEntry(column, { picked: row, baseline }) {
  const inFull = ["variable", "constant"].includes(column.role);
  const amount = inUnit(cellText(column, row, inFull), column);
  const name = element("dt", {}, column.name + (column.sense ? ` (${column.sense})` : ""));
  const value = element("dd", { className: cellClass(column, row) }, [amount, ...column.needs].join(", "));
  const isCompared = column.sense && baseline !== null && baseline !== row;
  return element("div", {}, name, value, ...(isCompared ? changeFrom(baseline, column, row) : []));
}

function showCard(state) {
  const { picked: row, baseline } = state;
  const { first, first_title: title } = DATA.designs;
  const facts = [nameOf(row), kindOf(row) ? cellText(KIND, row) : "as last listed"];
  if (!state.limits.allow(row)) facts.push("outside the limits");
  const isBaseline = row === baseline;
  const onclick = () => state.setBaseline(isBaseline ? null : row);
  const button = element("button", { onclick }, isBaseline ? "Clear baseline" : "Set as baseline");
  button.hidden = withRole("objective").every((column) => column.values[row] === null) && !isBaseline;
  const heading = element("h3", {}, isBaseline ? "The baseline" : (row === first && title) || "Marked design");
  const parts = [element("div", { className: "heading" }, heading, button), element("p", { className: "caption" }, facts.join(" · "))];
  for (const cause of withRole("cause")) {
    if (cause.values[row] !== null) parts.push(element("p", { className: "violated" }, cellText(cause, row)));
  }
  for (const [role, name] of Object.entries(CARD_PARTS)) {
    const present = withRole(role).filter((column) => column.values[row] !== null);
    if (present.length) parts.push(element("h4", {}, name), element("dl", {}, ...present.map((column) => cardEntry(column, state))));
  }
  const origin = withRole("origin").map((column) => cellText(column, row));
  parts.push(element("p", { className: "caption" }, `Found by ${origin.join(": ")}`));
  const hadFocus = find("#picked button:focus");
  find("#picked").replaceChildren(...parts);
  if (hadFocus) button.focus({ preventScroll: true });
}
