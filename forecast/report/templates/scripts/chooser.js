// In the regions' report: one region's charts in the place of all. On paper all are shown.

function startChooser(chooser) {
  const regions = [...document.querySelectorAll(".region")];
  const show = () => {
    for (const region of regions) {
      region.classList.toggle("unchosen", ![region.id, ""].includes(chooser.value));
    }
  };
  chooser.addEventListener("change", show);
  // A link to a region must find it, whichever was chosen before.
  for (const link of document.querySelectorAll('a[href^="#region-"]')) {
    link.addEventListener("click", () => {
      if (chooser.value) chooser.value = link.hash.slice(1);
      show();
    });
  }
}

// Likewise the table of one group of ages.
function startAges(chooser) {
  const show = () => {
    for (const table of document.querySelectorAll(".ages")) {
      table.classList.toggle("unchosen", table.id !== chooser.value);
    }
  };
  chooser.addEventListener("change", show);
  show();
}

// A click on a heading sorts a table's last body by that column, and a second one reverses it.
function startSorting(table) {
  const headings = [...table.tHead.rows[0].cells];
  const body = table.tBodies[table.tBodies.length - 1];
  const byName = new Intl.Collator(undefined, { numeric: true }).compare;
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const before = heading.getAttribute("aria-sort");
      const rising = before ? before === "descending" : column === 0;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
      const order = (a, b) =>
        column ? a.dataset.value - b.dataset.value : byName(a.textContent, b.textContent);
      const sign = rising ? 1 : -1;
      body.append(...[...body.rows].sort((a, b) => sign * order(a.cells[column], b.cells[column])));
    });
  });
}

document.querySelectorAll("#ages").forEach(startAges);
document.querySelectorAll("table.sortable").forEach(startSorting);
