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
