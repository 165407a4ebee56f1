// The fan chart, as SVG. It draws a view: {quantity, rows, question, given, singles}.
//
// A row is {time, status, observed} in the past, and {time, status, fan, ungiven, singles} ahead.

const MARGIN = { top: 28, right: 20, bottom: 44 };
const LETTER = 8.5; // pixels, about, of a tick's label

function drawn(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

/** About `most` round values from `low` to `high`, at least `least` apart, and their step. */
function ticksOf(low, high, most, least = 0) {
  const rough = Math.max((high - low) / most, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((digit) => digit * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return { step, ticks: Array.from({ length }, (_, at) => (first + at) * step) };
}

/** The values that the chart spans. A threshold far outside the fan would only flatten it. */
function rangeOf({ rows, question }) {
  const values = rows
    .flatMap((row) => (row.fan ? [...row.fan, ...row.ungiven, ...row.singles] : [row.observed]))
    .filter((value) => value !== null);
  let [low, high] = [Math.min(...values), Math.max(...values)];
  if (question && Math.abs(question.threshold - (low + high) / 2) < high - low) {
    [low, high] = [Math.min(low, question.threshold), Math.max(high, question.threshold)];
  }
  const room = 0.05 * (high - low || high || 1);
  return [low < 0 ? low - room : Math.max(low - room, 0), high + room];
}

/** Draw the grid and the axes, and return the scales `x` and `y` with the edges of the data. */
function drawFrame(svg, view, width, height) {
  const { quantity, rows } = view;
  const [low, high] = rangeOf(view);
  const { step, ticks } = ticksOf(low, high, 8);
  const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  const labels = ticks.map((tick) => figure({ decimals, suffix: quantity.suffix }, tick));
  const left = 12 + LETTER * Math.max(...labels.map((label) => label.length));
  const [right, top, bottom] = [width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const [first, last] = [rows[0].time - 0.5, rows.at(-1).time + 0.5];
  const x = (time) => left + ((time - first) / (last - first)) * (right - left);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);

  ticks.forEach((tick, at) => {
    drawn(svg, "line", { class: "grid", x1: left, x2: right, y1: y(tick), y2: y(tick) });
    drawn(svg, "text", { x: left - 7, y: y(tick) + 4, "text-anchor": "end" }, labels[at]);
  });
  drawn(svg, "line", { class: "axis", x1: left, x2: right, y1: bottom, y2: bottom });
  for (const time of ticksOf(first, last, (right - left) / 50, 1).ticks) {
    drawn(svg, "line", { class: "axis", x1: x(time), x2: x(time), y1: bottom, y2: bottom + 4 });
    drawn(svg, "text", { x: x(time), y: bottom + 19, "text-anchor": "middle" }, time);
  }
  const across = quantity.along === "cohort" ? "Women's year of birth" : "Year";
  drawn(svg, "text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, across);
  drawn(svg, "text", { x: 0, y: 16 }, quantity.unit);
  if (DATA.simulated) drawn(svg, "text", { class: "stamp", x: 0, y: height - 6 }, "Simulated");
  return { x, y, left, right, top, bottom };
}

/** The unbroken stretches of rows in which `value` gives a number. */
function stretches(rows, value) {
  const found = [];
  for (const row of rows.filter((one) => value(one) !== null)) {
    if (found.at(-1)?.at(-1).time === row.time - 1) found.at(-1).push(row);
    else found.push([row]);
  }
  return found;
}

function pointsOf({ x, y }, rows, value) {
  return rows.map((row) => `${x(row.time).toFixed(1)},${y(value(row)).toFixed(1)}`);
}

function drawLine(parent, frame, rows, value, look) {
  for (const stretch of stretches(rows, value)) {
    const dot = stretch.length > 1 ? "" : "m-2,0h4";
    drawn(parent, "path", {
      class: look,
      d: `M${pointsOf(frame, stretch, value).join("L")}${dot}`,
    });
  }
}

function drawBand(parent, frame, rows, low, high) {
  for (const stretch of stretches(rows, low)) {
    const outline = [...pointsOf(frame, stretch, low), ...pointsOf(frame, stretch, high).reverse()];
    drawn(parent, "path", {
      class: stretch.length > 1 ? "band" : "bar",
      d: `M${outline.join("L")}`,
    });
  }
}

function drawForecast(svg, frame, { quantity, rows, given, singles }) {
  // Everything ahead starts from the observation just before it.
  const ahead = rows.filter((row) => row.time >= quantity.times[0] - 1);
  const of = (part, at) => (row) => (row.fan ? row[part][at] : row.observed);
  const fan = drawn(svg, "g", { class: given ? "given" : "forecast" });
  drawBand(fan, frame, ahead, of("fan", 0), of("fan", 4));
  drawBand(fan, frame, ahead, of("fan", 1), of("fan", 3));
  drawLine(fan, frame, ahead, of("fan", 2), "median");
  if (given) {
    const all = drawn(svg, "g", { class: "forecast" });
    for (const at of [1, 2, 3]) {
      drawLine(all, frame, ahead, of("ungiven", at), at === 2 ? "median" : "edge");
    }
  }
  singles.forEach((_, at) => drawLine(svg, frame, ahead, of("singles", at), "single"));
}

function drawKnown(svg, frame, { rows }) {
  const seen = rows.filter((row) => row.status === "observed");
  drawLine(svg, frame, seen, (row) => (row.fan ? row.ungiven[2] : row.observed), "observed");
  for (const { time, status, fan } of rows) {
    if (status !== "estimated" || fan[2] === null) continue;
    drawn(svg, "circle", { class: "estimated", cx: frame.x(time), cy: frame.y(fan[2]), r: 3.2 });
  }
}

/** The threshold across the chart, and at the time asked about a bar over the side that counts. */
function drawQuestion(svg, { x, y, left, right, top, bottom }, { time, side, threshold }) {
  const level = Math.min(Math.max(y(threshold), top), bottom);
  if (level === y(threshold)) {
    drawn(svg, "line", { class: "threshold", x1: left, x2: right, y1: level, y2: level });
  }
  const end = side === "below" ? bottom : top;
  drawn(svg, "line", { class: "asked", x1: x(time), x2: x(time), y1: level, y2: end });
}

/** Draw a view into `box`. Returns `rowAt`, for a pointer's position, and `mark`, for a row. */
function drawChart(box, view) {
  const width = Math.max(box.clientWidth, 240);
  const height = Math.round(Math.min(Math.max(0.42 * width, 280), 400));
  box.replaceChildren();
  const svg = drawn(box, "svg", { viewBox: `0 0 ${width} ${height}`, "aria-hidden": true });
  const frame = drawFrame(svg, view, width, height);
  drawForecast(svg, frame, view);
  drawKnown(svg, frame, view);
  if (view.question) drawQuestion(svg, frame, view.question);
  const cursor = drawn(svg, "line", { class: "cursor", y1: frame.top, y2: frame.bottom });
  return {
    rowAt(clientX) {
      const away = (row) =>
        Math.abs(svg.getBoundingClientRect().left + frame.x(row.time) - clientX);
      return view.rows.reduce((best, row) => (away(row) < away(best) ? row : best));
    },
    mark(row) {
      for (const end of ["x1", "x2"]) cursor.setAttribute(end, frame.x(row.time));
    },
  };
}
