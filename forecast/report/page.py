"""The report: one page that holds its own charts and styles."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import metadata

from jinja2 import Environment, PackageLoader, StrictUndefined

from forecast.charts.parts import wording
from forecast.charts.parts.series import fits_of, has_cohorts
from forecast.demography.parity import parity_history
from forecast.measures.summary import ALL_BIRTHS_CAVEAT
from forecast.report import findings, tables
from forecast.report.rendering import Picture, as_image
from forecast.report.sheets import Panel, Sheet, check_sheets, result_sheets
from forecast.results.result import Result

# Sheets of one chart each, which the page shows as pairs.
_PAIRS = {
    "main": ("tfr", "completed_fertility"),
    "motherhood": ("childlessness", "first_births"),
    "timing": ("mean_age", "age_schedule"),
    "one_cohort": ("cohort_rates", "cohort_fit"),
}


@dataclass(frozen=True)
class Draft:
    """A page whose images are still to be drawn: one goes between each two `texts`."""

    texts: Sequence[str] = ("",)
    images: Sequence[Picture] = ()

    def filled(self, images: Sequence[bytes]) -> bytes:
        """The whole file, given what `self.images` drew."""
        texts = (text.encode(errors="replace") for text in self.texts)
        return b"".join(text + image for text, image in zip(texts, [*images, b""], strict=True))


def draft_page(result: Result) -> Draft:
    """A result's report, but for the drawing of its charts."""
    images: list[Picture] = []
    gap = uuid.uuid4().hex  # which no user's text holds

    def leave_gap(sheet: Sheet, panel: Panel, *, simulated: bool) -> str:
        images.append(partial(as_image, sheet, panel, simulated=simulated))
        return gap

    return Draft(_render(result, leave_gap).split(gap), images)


def _render(result: Result, image: Callable[..., str]) -> str:
    data = result.data
    environment = Environment(
        loader=PackageLoader("forecast.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["sentence"] = lambda text: text[:1].upper() + text[1:]
    environment.globals.update(
        result=result, data=data, as_image=image, findings=findings, tables=tables
    )
    return environment.get_template("report.html").render(
        subject=wording.subject(result),
        model_names=wording.MODEL_NAMES,
        sheets=_sheets(result),
        check_sheets=check_sheets,
        fits=fits_of(result.fit),
        years=result.draws["year"].values,
        draws=f"{result.tfr[..., 0].size:,}",
        has_cohorts=has_cohorts(result),
        notes=(*data.notes, *(parity_history(data).notes if data.has_orders else ())),
        all_births_caveat=ALL_BIRTHS_CAVEAT,
        version=metadata.version("fertility-forecast"),
    )


def _sheets(result: Result) -> dict[str, Sheet]:
    sheets = {sheet.name: sheet for sheet in result_sheets(result)}
    for name, parts in _PAIRS.items():
        found = [sheets[part] for part in parts if part in sheets]
        panels = [replace(sheet.panels[0], title=sheet.title) for sheet in found]
        if found:
            sheets[name] = Sheet(name, "", panels, " ".join(sheet.note for sheet in found).strip())
    if "pyramid" in sheets:  # it follows the fans, which have the same note
        sheets["pyramid"] = replace(sheets["pyramid"], note="")
    return sheets
