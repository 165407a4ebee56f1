"""`forecast backtest`: past forecasts scored beside the baselines."""

from pathlib import Path
from typing import Annotated, Any

import typer

from forecast.cli.shared.inputs import Inputs, with_inputs
from forecast.cli.shared.running import Member, Out, ReferenceFile, read_members
from forecast.cli.shared.workers import (
    Scheduler,
    Workers,
    cluster,
    exit_on_failures,
    read_many,
    say,
)
from forecast.errors import InputError
from forecast.limits import ADVISED_YEARS


def _years(text: str, metavar: str = "N") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Jump-off years")


@with_inputs
def backtest(
    inputs: Inputs,
    model: Annotated[
        list[str] | None,
        typer.Option(help="A model to score. Repeatable.", metavar="NAME", show_default="ensemble"),
    ] = None,
    member: Member = None,
    reference: ReferenceFile = None,
    baselines_only: Annotated[
        bool, typer.Option("--baselines-only", help="Fit no model: a quick first look.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(help="Gives the model, seed, priors and sampler settings.", metavar="TOML"),
    ] = None,
    horizon: Annotated[int, typer.Option(help="The most years ahead to score.", metavar="N")] = 20,
    seed: Annotated[
        int | None,
        typer.Option(help="The same seed gives the same scores.", metavar="N", show_default="1"),
    ] = None,
    out: Out = Path("forecast-backtest"),
    every: Annotated[int, _years("Years between jump-offs.")] = 5,
    first_jump_off: Annotated[int | None, _years("Count them from this year.", "YEAR")] = None,
    min_history: Annotated[int, _years("The fewest years of data up to one.")] = ADVISED_YEARS,
    min_future: Annotated[int, _years("The fewest years of data after one.")] = 5,
    jump_off: Annotated[
        list[int] | None, _years("Use this year, in place of the above. Repeatable.", "YEAR")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast from past years, and score the forecasts beside simple baselines."""
    from forecast import evaluation
    from forecast.charts.backtests import write_backtest_charts
    from forecast.models.ensemble import ENSEMBLE
    from forecast.parallel.batch import RESUME
    from forecast.runs.config import configured
    from forecast.runs.pipeline import CHARTS, check_writable

    if model and baselines_only:
        raise InputError("--baselines-only", "a model is named too", "Leave one of them out.")
    members = read_members(member)
    named = None if not model else ENSEMBLE if ENSEMBLE in model else model[0]
    chosen = configured(config, named, None, None, reference=reference, members=members)
    check_writable(out)
    found = read_many(inputs)
    names = [getattr(data, "name", label) for label, data in found.items()]
    if repeated := [name for name in names if names.count(name) > 1]:
        mend = "Give the populations different names, and leave --name out."
        raise InputError("backtest", f"two populations are called {repeated[0]!r}", mend)
    with cluster(scheduler, workers) as executor:
        result = evaluation.backtest(
            dict(zip(names, found.values(), strict=True)),
            None if baselines_only else model or chosen.model,
            horizon=horizon,
            jump_offs=jump_off or None,
            every=every,
            first_jump_off=first_jump_off,
            min_history=min_history,
            min_future=min_future,
            seed=next(given for given in (seed, chosen.seed, 1) if given is not None),
            workers=workers,
            executor=executor,
            resume=out / RESUME,
            progress=say,
            **vars(chosen.settings),
        )
    print(f"{result}\n", flush=True)
    result.write_tables(out)
    written = write_backtest_charts(result, out / CHARTS)
    print(f"The tables are in {out}, and the charts in {out / CHARTS}.")
    if earlier := sorted(path.name for path in set((out / CHARTS).glob("*.png")) - set(written)):
        say(f"These charts there are not from this backtest: {', '.join(earlier)}.")
    exit_on_failures(result.failures)
