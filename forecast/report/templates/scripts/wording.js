// Figures and sentences. They reach the page only as text, never as markup.

function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

function plainNumber(value) {
  return value.toLocaleString("en-US", { maximumFractionDigits: 8 });
}

/** A value as the report's tables round it. Negative decimals round to tens, hundreds and so on. */
function figure({ decimals, suffix }, value) {
  if (value === null) return "–";
  const [size, digits] = [10 ** Math.max(-decimals, 0), Math.max(decimals, 0)];
  const rounded = size > 1 ? Math.round(value / size) * size : value;
  const form = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return rounded.toLocaleString("en-US", form) + suffix;
}

/** A probability in whole percent. It never rounds to certainty, least of all from few futures. */
function chance(counted) {
  const [share, margin] = [counted.hits / counted.of, Math.ceil(100 * marginOf(counted))];
  if (share === 0) return `less than ${margin}%`;
  if (share === 1) return `more than ${100 - margin}%`;
  if (share < 0.01) return "less than 1%";
  return share > 0.99 ? "more than 99%" : `${Math.round(100 * share)}%`;
}

/** Such as "the total fertility rate in 2035 is below 1.3". */
function eventWords({ quantity, time, side, threshold }) {
  const bound = `is ${side} ${plainNumber(threshold)}${quantity.suffix}`;
  const where = quantity.place ? `in ${quantity.place} ` : "";
  return quantity.along === "cohort"
    ? `${where}the ${quantity.name} among women born in ${time} ${bound}`
    : `${where}the ${quantity.name} in ${time} ${bound}`;
}

function supportWords(counted, isGiven) {
  const margin = (Math.ceil(1000 * marginOf(counted)) / 10).toFixed(1);
  const futures = isGiven ? "futures that are kept" : "simulated futures";
  return (
    `It happens in ${plainNumber(counted.hits)} of the ${plainNumber(counted.of)} ${futures}. ` +
    `Their limited number leaves a margin of error of ${margin} percentage points (95%).`
  );
}

/** What the conditions leave, where that is too little to rely on; otherwise nothing. */
function tooFewWords({ kept, among }) {
  if (kept.length >= DATA.few) return "";
  const futures = `of the ${plainNumber(among)} futures${among < DATA.draws ? " held here" : ""}`;
  const mend = "Remove a condition, or suppose something likelier.";
  if (!kept.length) return `None ${futures} is left, so there is no forecast to show. ${mend}`;
  const left = `Only ${kept.length} ${futures} ${kept.length > 1 ? "are" : "is"} left`;
  return `${left}. That is too few to rely on: the probability and the fan are rough. ${mend}`;
}

/** A row of the chart's table in words. */
function readingWords(quantity, { time, status, observed, fan }) {
  const when = quantity.along === "cohort" ? `Born in ${time}` : time;
  const value = fan ? fan[2] : observed;
  if (value === null) return `${when}: no value`;
  if (status === "observed") return `${when}, observed: ${figure(quantity, value)}`;
  const [lowest, low, median, high, highest] = fan.map((one) => figure(quantity, one));
  return (
    `${when}, ${status}: median ${median}; 80% interval ${low} to ${high}; ` +
    `95% interval ${lowest} to ${highest}`
  );
}

function keyWords({ rows, question, given, singles }) {
  const has = (status) => rows.some((row) => row.status === status);
  const bands = "inside its 80% and 95% intervals";
  const sample =
    given && given.among < DATA.draws
      ? `, from a fair sample of ${plainNumber(given.among)} of the ${plainNumber(DATA.draws)}`
      : "";
  return [
    has("observed") && "Black: observed.",
    has("estimated") && "Rings: estimated from later figures.",
    given
      ? `Orange: the median of the ${plainNumber(given.kept.length)} futures that are kept${sample}, ` +
        `${bands}. Blue: the median and the 80% interval of all futures.`
      : `Blue: the median, ${bands}.`,
    singles.length && "Thin lines: single futures.",
    question && "Green: your question.",
  ]
    .filter(Boolean)
    .join(" ");
}
