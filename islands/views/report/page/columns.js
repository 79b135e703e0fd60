// The designs' columns, and how their values read. A "row" is a place in them, and not an id.

const COLUMNS = DATA.designs.columns;
const ROWS = indices(COLUMNS[0].values.length);
const KINDS = DATA.designs.kinds;

const withRole = (...roles) => roles.flatMap((role) => COLUMNS.filter((column) => column.role === role));
const named = (name) => COLUMNS.find((column) => column.name === name);
const [ID] = withRole("id");
const [KIND] = withRole("kind");
const [RUN] = withRole("run");
const USERS_ROLES = ["parameter", "objective", "variable", "constraint", "output"];
const PLOTTED = withRole(...USERS_ROLES, "violation", "repeats", "run", "kind", "origin", "id");

const kindOf = (row) => KINDS[KIND.values[row]]?.name;
const valuesAt = (column, rows) => rows.map((row) => column.values[row]);
const knownAt = (column, rows) => valuesAt(column, rows).filter((value) => value !== null);
const withUnit = (column, most) => clipped(column.name, most) + (column.unit ? ` [${clipped(column.unit, 16)}]` : "");
const inUnit = (amount, column) => `${amount} ${column.unit}`.trimEnd();
const titleOf = (column, most) => withUnit(column, most) + (column.sense ? ` (${column.sense})` : "");
const nameOf = (row) => `id ${ID.values[row]}${RUN ? ` of ${cellText(RUN, row)}` : ""}`;

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

// Four digits, and more where the leading designs differ only in later ones.
function digitsOf(column) {
  if (!column.digits) {
    const leading = ROWS.filter((row) => kindOf(row) === "front");
    const [low, high] = extent(knownAt(column, leading.length > 1 ? leading : ROWS.slice(0, 10)));
    const shared = high > low ? Math.log10(Math.max(-low, high) / (high - low)) : 0;
    column.digits = Math.min(Math.max(4, 3 + Math.ceil(shared)), 10);
  }
  return column.digits;
}

function misses(column, value) {
  const [low, high] = column.allowed;
  return value !== null && !column.options && (value < (low ?? -Infinity) || value > (high ?? Infinity));
}

function cellText(column, row, inFull = false) {
  const value = column.values[row];
  if (value === null) return "–";
  if (column === KIND) return KINDS[value].label;
  if (column.options) return column.options[value];
  if (column.whole || inFull) return String(value);
  const error = column.errors?.[row];
  if (error) {
    const digits = Math.floor(Math.log10(Math.abs(value) || error)) - Math.floor(Math.log10(error)) + 2;
    return `${rounded(value, Math.min(Math.max(digits, 1), 12))} ± ${rounded(error, 2)}`;
  }
  // A value that misses its limit must not be rounded onto it.
  let digits = digitsOf(column);
  while (digits < 17 && misses(column, value) !== misses(column, Number(value.toPrecision(digits)))) digits += 1;
  return rounded(value, digits);
}

const canBeLog = (column, rows) => !column.options && knownAt(column, rows).every((value) => value > 0);

// Whether a linear axis would squeeze most of the values against its lower end.
function suitsLog(column, rows) {
  if (column.log) return true;
  const values = knownAt(column, rows).sort((a, b) => a - b);
  const [low, middle, high] = [values[0], values[values.length >> 1], values.at(-1)];
  // Values that merely come close to 0 have most of their decades below the middle.
  return high > 100 * low && high / middle > Math.max(10, Math.sqrt(middle / low));
}
