"""The report of one population."""

from dataclasses import replace

from forecast.charts.parts.series import fits_of, has_cohorts
from forecast.demography.parity import parity_history
from forecast.measures.summary import ALL_BIRTHS_CAVEAT
from forecast.report.drafts import Draft, draft
from forecast.report.explorer.quantities import result_quantities
from forecast.report.sheets import Sheet, check_sheets, result_sheets
from forecast.results.result import Result

_MOST_BYTES = 3_000_000
# Sheets of one chart each, which the page shows as pairs.
_PAIRS = {
    "main": ("tfr", "completed_fertility"),
    "motherhood": ("childlessness", "first_births"),
    "timing": ("mean_age", "age_schedule"),
    "one_cohort": ("cohort_rates", "cohort_fit"),
}


def draft_page(result: Result) -> Draft:
    """A result's report, but for the drawing of its charts."""
    data = result.data
    return draft(
        "report.html",
        result,
        result_quantities(result),
        room=lambda taken: _MOST_BYTES - taken,
        sheets=_sheets(result),
        check_sheets=check_sheets,
        fits=fits_of(result.fit),
        has_cohorts=has_cohorts(result),
        notes=(*data.notes, *(parity_history(data).notes if data.has_orders else ())),
        all_births_caveat=ALL_BIRTHS_CAVEAT,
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
