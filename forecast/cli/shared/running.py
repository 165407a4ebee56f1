"""What the commands that make a forecast share: options, the progress bar and the summary."""

import datetime
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forecast.errors import InputError

if TYPE_CHECKING:
    from forecast.data import FertilityData
    from forecast.results.result import Result
    from forecast.runs.config import Config


Model = Annotated[
    str | None,
    typer.Option(
        help="ensemble, or one model: tempo (or kohler-ortega), cohort (or martinelle), or pooled.",
        metavar="NAME",
        show_default="ensemble",
    ),
]
Member = Annotated[
    list[str] | None,
    typer.Option(
        help="A model of the ensemble, as tempo, or with a weight, as tempo=2. Repeatable.",
        metavar="NAME",
        show_default="all that suit the data",
    ),
]
ReferenceFile = Annotated[
    Path | None,
    typer.Option(
        help="What other populations have shown, from `forecast learn`.",
        metavar="FILE",
        show_default="the package's own",
    ),
]
LatestFiles = Annotated[
    list[Path] | None,
    typer.Option(
        help="Later births by month, quarter or year, or a later TFR, to bring the forecast up "
        "to date with. Repeatable.",
        metavar="FILE",
    ),
]
ConfigFile = Annotated[
    Path | None,
    typer.Option(help="Priors, sampler settings, scenarios and more.", metavar="TOML"),
]
Horizon = Annotated[
    int | None, typer.Option(help="Years to forecast.", metavar="N", show_default="30")
]
To = Annotated[
    int | None,
    typer.Option(help="The last year to forecast, in place of --horizon.", metavar="YEAR"),
]
Seed = Annotated[
    int | None, typer.Option(help="The same seed gives the same forecast.", metavar="N", min=0)
]
Out = Annotated[Path, typer.Option(help="The folder to write to.", metavar="DIR")]
Saved = Annotated[
    Path, typer.Argument(help="The forecast.nc that `forecast run` wrote.", metavar="FILE")
]
WRITING_STAGES = 4


def read_members(texts: list[str] | None) -> list[str] | dict[str, float] | None:
    """What --member says, as `forecast.fit` takes it."""
    if not texts or not any("=" in text for text in texts):
        return texts or None
    weights: dict[str, float] = {}
    for text in texts:
        name, _, weight = map(str.strip, text.partition("="))
        if name in weights:
            raise InputError("--member", f"{name} is given twice", "Give each member once.")
        try:
            weights[name] = float(weight)
        except ValueError:
            mend = "Give every member a weight, as --member tempo=1 --member pooled=2, or none."
            raise InputError("--member", f"{text!r} has no number for a weight", mend) from None
    return weights


@contextmanager
def progress_bar(stages: int) -> Iterator[Callable[[str], None]]:
    """Gives a function to call as each of about `stages` stages begins.

    A terminal gets a bar, and a log a line for each stage; both on the standard error.
    """
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda stage: print(stage, file=sys.stderr, flush=True)
        return
    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task, done = bar.add_task("Starting", total=stages), iter(range(stages))

        def begin(stage: str) -> None:
            # These get a second core only while no other thread runs, so the bar stands still.
            if (moves := not stage.startswith(("Loading", "Drawing"))) != bar.live.auto_refresh:
                bar.stop()
                bar.live.auto_refresh = moves
                bar.start()
            bar.update(task, description=stage, completed=next(done, stages - 1), refresh=True)

        yield begin


def forecast_one(data: "FertilityData", config: "Config", folder: Path) -> None:
    """Forecast one population under a progress bar, and print the summary."""
    from forecast.models.ensemble import choose_members, to_sample
    from forecast.runs.pipeline import run_forecast

    members, _ = choose_members(config.model, data, config.settings.members)
    with progress_bar(2 * len(to_sample(members, data)) + 4 + WRITING_STAGES) as progress:
        result = run_forecast(data, config, folder, progress=progress)
    print_summary(result, folder)


def print_summary(result: "Result", folder: Path) -> None:
    """The main figures, and where the rest is."""
    from forecast.runs.outputs import CHARTS, REPORT, SAVED, WORKBOOK

    print(f"{result}\n")
    last = result.latest.last_year if result.latest else result.data.years[-1]
    if datetime.date.today().year - last > 2 and result.data.has_ages:
        print(f"The data end in {last}. --latest FILE adds later totals of births, or a TFR.")
    print(
        f"Open {folder / REPORT}. Beside it are {WORKBOOK}, the CSV tables, {CHARTS}/ and {SAVED}."
    )
