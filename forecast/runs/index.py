"""The page that ranks a batch's populations and leads to each one's report."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from forecast.charts.parts import wording
from forecast.files import writing
from forecast.report.drafts import templates


def write_index(ranking: pd.DataFrame, failures: Mapping[str, str], path: Path) -> None:
    """`ranking` is the batch's ranking.csv, with each population's `report` and `source`."""
    page = (
        templates()
        .get_template("index.html")
        .render(
            rows=ranking.to_dict("records"),
            years=sorted(set(ranking["year"])),
            highest=max(ranking[["tfr_q90", "observed_tfr"]].to_numpy().ravel(), default=1),
            has_people=ranking["people_q50"].notna().any(),
            people=lambda count: wording.MISSING if pd.isna(count) else wording.people(count),
            sources=sorted(set(ranking["source"]) - {""}),
            failures=failures,
        )
    )
    with writing(path) as temporary:
        temporary.write_bytes(page.encode(errors="replace"))
