// The typed limits. Each objective has one for its worse side, and any number can be given a pair.

// NaN for anything but a plain number. JavaScript alone would also read "0x10", and "" as 0.
function typedNumber(text) {
  const plain = text.trim().replaceAll("−", "-");
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
}

function whyRefused(text) {
  if (!text.trim() || !Number.isNaN(typedNumber(text))) return "";
  if (text.includes(",")) return "a comma can mark thousands or decimals. Write a number such as 1000 or 1.5";
  return "it is not a plain number. Write one such as 2.5 or 1e-3, with no unit";
}

class Limits {
  constructor(saved, changed) {
    this.changed = changed;
    this.texts = new Map(); // by column: what is typed as its least and its greatest value
    this.restore(saved);
    const numeric = withRole(...USERS_ROLES).filter((column) => !column.options && !column.sense);
    const adder = find("#add-limit");
    adder.append(...numeric.map((column) => element("option", {}, clipped(column.name, 60))));
    adder.hidden = !numeric.length;
    adder.onchange = () => {
      const column = numeric[adder.selectedIndex - 1];
      if (!this.texts.has(column)) this.texts.set(column, ["", ""]);
      adder.selectedIndex = 0;
      this.show();
    };
    find("#reset-limits").onclick = () => {
      this.restore();
      changed();
    };
  }

  restore(saved = []) {
    this.texts.clear();
    const own = new Map(Object.entries(DATA.designs.limits));
    for (const column of withRole("objective")) {
      const limit = String(own.get(column.name) ?? "");
      this.texts.set(column, column.sense === "max" ? [limit, ""] : ["", limit]);
    }
    for (const [name, texts] of saved) if (named(name)) this.texts.set(named(name), texts);
    this.show();
  }

  get saved() {
    return [...this.texts].map(([column, texts]) => [column.name, texts]);
  }

  show() {
    const fields = [...this.texts.keys()].map((column) => {
      const sides = { max: [0], min: [1] }[column.sense] ?? [0, 1];
      const inputs = sides.flatMap((side) => [side ? " ≤ " : " ≥ ", this.input(column, side)]);
      return element("span", {}, withUnit(column, 32), ...inputs);
    });
    find("#limit-fields").replaceChildren(...fields);
    this.showRefusals();
  }

  showRefusals() {
    const notices = [...document.querySelectorAll("#limit-fields input")].flatMap((input) => {
      const reason = whyRefused(input.value);
      input.ariaInvalid = Boolean(reason);
      const text = `The limit “${input.ariaLabel} ${input.value}” is not applied: ${reason}.`;
      return reason ? [element("p", { className: "notice" }, text)] : [];
    });
    find("#refused").replaceChildren(...notices);
  }

  input(column, side) {
    const texts = this.texts.get(column);
    const ariaLabel = `${column.name} ${side ? "at most" : "at least"}`;
    const input = element("input", { value: texts[side], placeholder: "any", ariaLabel, spellcheck: false });
    input.oninput = () => {
      texts[side] = input.value;
      this.showRefusals();
      this.changed();
    };
    return input;
  }

  allow(row) {
    for (const [column, texts] of this.texts) {
      const [low, high] = texts.map(typedNumber);
      const value = column.values[row];
      if (Number.isNaN(low) && Number.isNaN(high)) continue;
      // A limit on an objective must not hide the failures, which have none.
      if (value === null ? !column.sense : value < low || value > high) return false;
    }
    return true;
  }
}
