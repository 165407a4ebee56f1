// The explorer's controls. Every change makes a new view from them, and shows it.

const SINGLES = 5;
const ui = Object.fromEntries(
  [...document.querySelectorAll("#explore [id]")].map((element) => [element.id, element]),
);
const state = {
  quantity: null,
  conditions: [],
  firstSingle: 0,
  view: null,
  chart: null,
  row: null,
};

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

/** Make a quantity the one shown. The time and the threshold stay where they still make sense. */
function choose(quantity) {
  const before = state.quantity;
  const { along, times, status } = (state.quantity = quantity);
  if (before?.place !== quantity.place) listMeasures(quantity.place);
  ui.place.selectedIndex = places().indexOf(quantity.place);
  ui.measure.value = DATA.quantities.indexOf(quantity);

  const wanted = before?.along === along ? Number(ui.time.value) : DATA.start[along];
  const label = (time) => (status[time] ? `${time}, ${status[time]}` : time);
  ui.time.replaceChildren(...times.map((time) => new Option(label(time), time)));
  ui.time.value = times.includes(wanted) ? wanted : times.at(-1);
  ui["time-label"].textContent = along === "cohort" ? "Women born in" : "Year";

  // The field's arrows go by the last digit that is printed, unless the step is larger.
  ui.threshold.step = Math.max(Number(`1e${-quantity.decimals}`), quantity.step);
  ui["threshold-label"].textContent = quantity.unit;
  if (before?.key !== quantity.key) ui.threshold.value = firstThreshold(quantity);
  update();
}

/** The last value that was observed, or else the first that is forecast. */
function firstThreshold(quantity) {
  const known = [...quantity.observed].reverse().concat(quantity.fan.map((row) => row[2]));
  const step = Number(ui.threshold.step);
  return onStep(
    { step },
    known.find((value) => value !== null),
  );
}

function places() {
  return [...new Set(DATA.quantities.map((quantity) => quantity.place))];
}

function listMeasures(place) {
  const topics = new Map();
  DATA.quantities.forEach(({ topic, name, place: own }, at) => {
    if (own !== place) return;
    if (!topics.has(topic)) topics.set(topic, element("optgroup", "", { label: topic }));
    topics.get(topic).append(new Option(sentence(name), at));
  });
  ui.measure.replaceChildren(...topics.values());
}

function quantityOf(place, key) {
  const own = DATA.quantities.filter((quantity) => quantity.place === place);
  return own.find((quantity) => quantity.key === key) ?? own[0];
}

function currentView() {
  const { quantity, conditions } = state;
  const typed = ui.threshold.valueAsNumber;
  const threshold = onStep(quantity, typed);
  const asked = { quantity, time: Number(ui.time.value), side: ui.side.value, threshold };
  const futures = futuresGiven(conditions, quantity);
  const { kept } = futures;
  const length = ui.singles.checked ? Math.min(SINGLES, kept.length) : 0;
  const singles = Array.from({ length }, (_, at) => kept[(state.firstSingle + at) % kept.length]);
  const paths = singles.map((future) => pathOf(quantity, future));
  const fan = conditions.length ? fanOf(quantity, kept) : quantity.fan;
  const rows = [
    ...quantity.past.map((time, at) => ({
      time,
      status: "observed",
      observed: quantity.observed[at],
    })),
    ...quantity.times.map((time, at) => ({
      time,
      status: quantity.status[time] ?? "forecast",
      fan: fan[at],
      ungiven: quantity.fan[at],
      singles: paths.map((path) => path[at]),
    })),
  ];
  const question = Number.isFinite(threshold) ? asked : null;
  return {
    quantity,
    rows,
    question,
    typed,
    conditions,
    singles,
    given: conditions.length ? futures : null,
  };
}

function isSupposed(question) {
  return state.conditions.some((one) =>
    Object.keys(one).every((part) => one[part] === question[part]),
  );
}

function showAnswer({ question, typed, given }) {
  const counted = question && count(question, given?.kept);
  const row = askedRow();
  const isKnown = row.status === "observed";
  ui.suppose.disabled = !counted?.hits || isKnown || isSupposed(question);
  ui.support.textContent = "";
  if (isKnown) {
    ui.answer.textContent = `${row.time} is observed, at ${figure(state.quantity, row.ungiven[2])}.`;
    ui.support.textContent = "Choose a year that is estimated or forecast.";
  } else if (!question) {
    ui.answer.textContent = "Type a number as the threshold.";
  } else if (!counted.of) {
    ui.answer.textContent = "No future is left to answer from.";
  } else if (isSupposed(question)) {
    ui.answer.textContent = `You are supposing that ${eventWords(question)}.`;
    ui.support.textContent = "Choose another year or measure to see what follows from that.";
  } else {
    const opening = given ? "Given what you suppose, the" : "The";
    const share = element("strong", chance(counted));
    ui.answer.replaceChildren(
      `${opening} probability that ${eventWords(question)} is `,
      share,
      ".",
    );
    const moved =
      typed === question.threshold
        ? ""
        : ` Thresholds go in steps of ${plainNumber(question.quantity.step)}, so yours was rounded.`;
    ui.support.textContent = supportWords(counted, Boolean(given)) + moved;
  }
}

function showConditions({ conditions, given }) {
  const items = conditions.map((condition) => {
    const words = eventWords(condition);
    const remove = element("button", "Remove", { type: "button", className: "link" });
    remove.setAttribute("aria-label", `Remove the condition that ${words}`);
    remove.addEventListener("click", () => {
      state.conditions = conditions.filter((one) => one !== condition);
      update();
      ui.measure.focus();
    });
    const item = element("li", `${words} `);
    item.append(remove);
    return item;
  });
  ui.conditions.replaceChildren(...items);
  ui.supposed.hidden = !given;
  ui["too-few"].textContent = given ? tooFewWords(given) : "";
  ui["too-few"].hidden = !ui["too-few"].textContent;
}

function showChart() {
  const { quantity, rows } = state.view;
  state.chart = drawChart(ui.fan, state.view);
  ui["fan-title"].textContent = [quantity.place, sentence(quantity.name)]
    .filter(Boolean)
    .join(": ");
  ui["fan-key"].textContent = keyWords(state.view);
  ui.fan.setAttribute("aria-valuemin", rows[0].time);
  ui.fan.setAttribute("aria-valuemax", rows.at(-1).time);
  read(askedRow());
}

function askedRow() {
  return state.view.rows.find((row) => row.time === Number(ui.time.value));
}

/** Mark a row in the chart, and give its values. */
function read(row) {
  state.row = row;
  state.chart.mark(row);
  ui.reading.textContent = readingWords(state.quantity, row);
  ui.fan.setAttribute("aria-valuenow", row.time);
  ui.fan.setAttribute("aria-valuetext", ui.reading.textContent);
}

function askAbout(row) {
  if (!row.fan) return read(row);
  ui.time.value = row.time;
  update();
}

function update() {
  state.view = currentView();
  ui.others.hidden = !ui.singles.checked;
  showAnswer(state.view);
  showConditions(state.view);
  showChart();
}

function moveByKey(event) {
  const { rows } = state.view;
  const moves = {
    ArrowLeft: -1,
    ArrowDown: -1,
    ArrowRight: 1,
    ArrowUp: 1,
    PageDown: -10,
    PageUp: 10,
  };
  const move = { ...moves, Home: -rows.length, End: rows.length }[event.key];
  if (event.altKey || event.ctrlKey || event.metaKey || !(move || event.key === "Enter")) return;
  event.preventDefault();
  if (move) read(rows[Math.min(Math.max(rows.indexOf(state.row) + move, 0), rows.length - 1)]);
  else askAbout(state.row);
}

function listen() {
  const on = (id, type, listener) => ui[id].addEventListener(type, listener);
  on("question", "submit", (event) => event.preventDefault());
  on("place", "change", () =>
    choose(quantityOf(places()[ui.place.selectedIndex], state.quantity.key)),
  );
  on("measure", "change", () => choose(DATA.quantities[ui.measure.value]));
  for (const id of ["time", "side", "threshold", "singles"]) on(id, "input", update);
  on("suppose", "click", () => {
    state.conditions = [...state.conditions, state.view.question];
    update();
    ui.measure.focus(); // the button is now disabled
  });
  on("others", "click", () => {
    state.firstSingle += SINGLES;
    update();
  });
  on("download", "click", () => download(state.view));
  on("fan", "pointermove", (event) => read(state.chart.rowAt(event.clientX)));
  on("fan", "pointerleave", (event) => event.pointerType === "mouse" && read(askedRow()));
  on("fan", "click", (event) => askAbout(state.chart.rowAt(event.clientX)));
  on("fan", "keydown", moveByKey);
  window.addEventListener("resize", showChart);
}

/** Give each of the report's own charts that the explorer also has a button that opens it there. */
function linkCharts() {
  for (const title of document.querySelectorAll("[data-shows]")) {
    const { place = DATA.quantities[0].place, shows } = title.dataset;
    const quantity = quantityOf(place, shows);
    if (quantity.key !== shows) continue;
    const button = element("button", "Explore", { type: "button", className: "link scripted" });
    button.setAttribute("aria-label", `Explore the ${quantity.name} ${quantity.place}`.trim());
    button.addEventListener("click", () => {
      choose(quantity);
      ui.measure.focus({ preventScroll: true });
      document.getElementById("explore").scrollIntoView();
    });
    title.append(" ", button);
  }
}

// Until all is ready, and in a browser too old to unpack the futures, the page stays as on paper.
await Promise.all(DATA.quantities.map(unpack));
for (const part of document.querySelectorAll(".scripted")) part.hidden = false;
ui.place.replaceChildren(...places().map((place) => new Option(place)));
ui.place.parentElement.hidden = ui.place.length < 2;
choose(DATA.quantities[0]);
listen();
linkCharts();
document.querySelectorAll("#chooser").forEach(startChooser);
