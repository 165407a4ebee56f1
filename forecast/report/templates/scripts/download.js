// The table behind the chart, as a CSV file.

/** An apostrophe goes before text that a spreadsheet would run as a formula. */
function csvCell(value) {
  if (value === null || value === undefined) return "";
  if (typeof value === "number") return String(Number(value.toPrecision(10)));
  const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
  return `"${text.replaceAll('"', '""')}"`;
}

function tableOf({ quantity, rows, question, given, conditions, singles }) {
  const subject = quantity.place ? `${DATA.subject}: ${quantity.place}` : DATA.subject;
  const columns = [
    ["population", () => subject],
    ["measure", () => quantity.name],
    ["unit", () => quantity.unit],
    [quantity.along, (row) => row.time],
    ["status", (row) => row.status],
    ["observed", (row) => (row.fan && row.status === "observed" ? row.ungiven[2] : row.observed)],
    ...Object.keys(DATA.levels).map((name, at) => [name, (row) => row.fan?.[at]]),
    ["futures", (row) => row.fan && (given ? given.kept.length : DATA.draws)],
    ...singles.map((future, at) => [`future_${future + 1}`, (row) => row.singles?.[at]]),
  ];
  if (question && given?.kept.length !== 0) {
    const share = (time) => {
      const { hits, of } = count({ ...question, time }, given?.kept);
      return hits / of;
    };
    const name = `probability_${question.side}_${question.threshold}`;
    columns.push([name, (row) => row.fan && share(row.time)]);
  }
  if (given) columns.push(["given", () => conditions.map(eventWords).join(", and ")]);
  return [
    columns.map(([name]) => name),
    ...rows.map((row) => columns.map(([, cell]) => cell(row))),
  ];
}

function download(view) {
  const lines = tableOf(view).map((cells) => `${cells.map(csvCell).join(",")}\n`);
  const link = document.createElement("a");
  // The byte order mark tells Excel that the file is UTF-8.
  link.href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  const words = `${view.quantity.place} ${view.quantity.key}`.match(/[\p{L}\p{N}]+/gu);
  link.download = `${words.join("_")}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
