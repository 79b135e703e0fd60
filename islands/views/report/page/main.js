// The summary, and the page as a whole.

function showSummary({ name, problem, state, running, tiles, notes, rules }) {
  find("#name").textContent = name;
  find("#problem").textContent = problem;
  find("#state").textContent = state;
  find("#state").classList.toggle("running", running);
  for (const { label, value, detail } of tiles) {
    const term = element("dt", { className: "caption" }, label);
    const figure = element("dd", { className: "value" }, value);
    find("#tiles").append(element("div", {}, term, figure, element("dd", { className: "caption" }, detail)));
  }
  find("#rules").hidden = !rules.length;
  find("#rules").textContent = `Rules: ${rules.join("; ")}`;
  find("#notes").append(...notes.map((note) => element("li", {}, note)));
}

showSummary(DATA.summary);
const explorer = showDesigns(DATA.designs, SAVED.explorer ?? {});
if (DATA.race) showRace(DATA.race);
if (DATA.designs.kind !== "none") showSensitivities(DATA.influences);
if (["front", "best"].includes(DATA.designs.kind)) showHolds(DATA.influences);
if (DATA.activity || DATA.failures.causes.length) showFailures(DATA.failures);
find("#workings").hidden = !DATA.convergence && !DATA.activity;
if (DATA.levels) showLevels(DATA.levels);
if (DATA.convergence) showConvergence(DATA.convergence);
if (DATA.activity) {
  showIslands(DATA.activity);
  showMigration(DATA.activity);
}
if (DATA.sources) showSources(DATA.sources);
if (DATA.timeline) showWorkers(DATA.timeline);
keepCurrent(DATA.reload, explorer);
