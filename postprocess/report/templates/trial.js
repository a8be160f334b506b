// The view of one trial, from the data in its function's view.

const solvers = JSON.parse(document.getElementById("solvers").textContent);

function factsOf(trial) {
  const facts = {
    outcome: trial.error ? "failed" : trial.solved ? "solved" : "unsolved",
    evaluations: (trial.countedAsBudget ? "counted as " : "") + numberText(trial.x.at(-1)),
    "best f": trial.bestF ?? undefined,
    "best Δf": numberText("delta" in trial ? trial.delta : trial.y.at(-1)),
    restarts: trial.descentCount ? numberText(trial.descentCount - 1) : undefined,
    seconds: trial.seconds,
    seed: trial.seed,
    "best point": trial.design,
  };
  const known = Object.entries(facts).filter(([, value]) => value !== undefined);
  return known.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));
}

// Of very many descents, the page holds the first ones and the last.
function descentRows({ descents, descentCount }) {
  return descents.map(([start, popsize, stop], i) => {
    const number = i === descents.length - 1 ? descentCount : i + 1;
    const numbers = [number, start, popsize].map((value) => element("td", {}, value === null ? "–" : numberText(value)));
    return element("tr", {}, ...numbers, element("td", { class: "text" }, stop ?? "–"));
  });
}

// All trials on a function have the same axes.
function trialChart(functionView, solver, trial) {
  const { x } = charts.get(functionView.querySelector(".convergence"));
  const y = JSON.parse(functionView.querySelector(".trial-axis").textContent);
  const restarts = (trial.descents ?? []).slice(1).map(([start]) => start).filter(Boolean);
  const line = { name: solver.name, style: solver.style, y: trial.y, restarts, budget: null, solver: null };
  return { title: "The course of the trial", kind: "steps", x, y, positions: trial.x, lines: [line], shapes: [] };
}

// Returns false if there is no such trial.
function fillTrialView(view, functionView, key, solverNumber, place) {
  const row = functionView.querySelector(`.trials[data-solver="${solverNumber}"]`);
  const trial = row && JSON.parse(row.querySelector("script").textContent)[place - 1];
  if (!trial) return false;
  const solver = solvers[solverNumber];
  const problem = functionView.querySelector("h1").textContent;
  view.replaceChildren(document.getElementById("trial-template").content.cloneNode(true));
  const slot = (name) => view.querySelector(`[data-slot="${name}"]`);

  filled(slot("back"), { href: `#${key}` }, [`← ${problem}`]);
  slot("title").append(`${solver.name} on ${problem}, instance ${trial.instance}`);
  const siblings = slot("siblings").appendChild(row.querySelector(".tiles").cloneNode(true));
  siblings.children[place - 1].setAttribute("aria-current", true);
  slot("facts").append(...factsOf(trial));
  slot("failure").hidden = !trial.error;
  slot("failure").querySelector("pre").append(trial.error ?? "");
  slot("descents").hidden = !trial.descentCount;
  if (trial.descentCount) slot("descents").querySelector("tbody").append(...descentRows(trial));

  const [functionNumber, dimension] = key.match(/\d+/g);
  const flags = [`--functions ${functionNumber}`, `--dimensions ${dimension}`, `--instances ${trial.instance}`];
  if (trial.earlierBudget) flags.push(`--budget-multiplier ${trial.earlierBudget}`);
  const command = [solver.rerun, ...flags].join(" ");
  slot(solver.rerun ? "no-rerun" : "rerun").remove();
  slot("rerun")?.querySelector("pre").append(command);
  slot("rerun")?.querySelector("button").addEventListener("click", () => {
    getSelection().selectAllChildren(slot("rerun").querySelector("pre"));
    navigator.clipboard?.writeText(command).catch(() => {}); // where that is refused, the text is selected
  });
  addChart(slot("chart"), trialChart(functionView, solver, trial));
  return true;
}
