"""`forecast backtest`: past forecasts scored beside the baselines."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forecast.cli.shared.inputs import Inputs, with_inputs
from forecast.cli.shared.people import ManyPeopleFiles, read_many_people
from forecast.cli.shared.regions import Alone, LeaveOut, Together, Whole, read_regions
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
from forecast.files import check_writable, files_in, with_home
from forecast.limits import ADVISED_YEARS

if TYPE_CHECKING:
    from forecast.data import FertilityData

REFERENCES = "references"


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
    people: ManyPeopleFiles = None,
    real_time: Annotated[
        bool,
        typer.Option(
            "--real-time", help="Learn the reference afresh at each jump-off, from nothing later."
        ),
    ] = False,
    learn_from: Annotated[
        list[Path] | None,
        typer.Option(
            help="Further populations to learn it from. Implies --real-time. Repeatable.",
            metavar="FILE|DIR",
        ),
    ] = None,
    baselines_only: Annotated[
        bool, typer.Option("--baselines-only", help="Fit no model: a quick first look.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(
            help="Gives the model, members, reference, seed, priors and sampler settings.",
            metavar="TOML",
        ),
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
    together: Together = False,
    whole: Whole = None,
    leave_out: LeaveOut = None,
    alone: Alone = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast from past years, and score the forecasts beside simple baselines."""
    from forecast import evaluation
    from forecast.charts.backtests import write_backtest_charts
    from forecast.models.ensemble import ENSEMBLE
    from forecast.parallel.batch import RESUME
    from forecast.runs.config import configured
    from forecast.runs.outputs import CHARTS

    if model and baselines_only:
        raise InputError("--baselines-only", "a model is named too", "Leave one of them out.")
    members = read_members(member)
    named = None if not model else ENSEMBLE if ENSEMBLE in model else model[0]
    chosen = configured(config, named, None, None, reference=reference, members=members)
    inputs = inputs.with_reading(chosen.reading)
    real_time, settings = real_time or bool(learn_from), chosen.settings
    if real_time and reference is None:  # the option overrides the file's reference
        settings = replace(settings, reference=None)
    check_writable(out)
    if not together and (whole or leave_out):
        option = "--whole" if whole else "--leave-out"
        raise InputError(option, "it is for regions fitted together", "Add --together.")
    found, given = (
        read_regions(inputs, whole, leave_out)
        if together
        else (read_many(inputs, to_forecast=False), None)
    )
    names = [getattr(data, "name", label) for label, data in found.items()]
    if repeated := [name for name in names if names.count(name) > 1]:
        mend = "Give the populations different names, and leave --name out."
        raise InputError("backtest", f"two populations are called {repeated[0]!r}", mend)
    further = _read_further(learn_from) if learn_from else None
    counted = None
    if people:
        called = dict(zip(found, names, strict=True))
        counted = {called.get(k, k): one for k, one in read_many_people(people, found).items()}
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
            real_time=real_time,
            learn_from=further,
            together=together,
            whole=given,
            alone=alone,
            seed=next(given for given in (seed, chosen.seed, 1) if given is not None),
            workers=workers,
            executor=executor,
            resume=out / RESUME,
            progress=say,
            people=counted,
            **vars(settings),
        )
    print(f"{result}\n", flush=True)
    result.write_tables(out)
    for year, learnt in result.references.items() if real_time else ():
        learnt.save(out / REFERENCES / f"{year}.nc")
    written = write_backtest_charts(result, out / CHARTS)
    print(f"The tables are in {out}, and the charts in {out / CHARTS}.")
    if earlier := sorted(path.name for path in set((out / CHARTS).glob("*.png")) - set(written)):
        say(f"These charts there are not from this backtest: {', '.join(earlier)}.")
    exit_on_failures(result.failures)


def _read_further(paths: list[Path]) -> "dict[str, FertilityData]":
    """The populations of --learn-from, by name. Of two with one name, the first is taken."""
    groups: dict[Path | None, list[Path]] = {}
    for path in map(with_home, paths):
        if not path.is_dir():
            groups.setdefault(None, []).append(path)
        elif files := files_in(path):
            groups[path] = files
        else:
            raise InputError(
                str(path), "the folder has no files", "Give data files, or their folder."
            )
    further: dict[str, FertilityData] = {}
    repeated = []
    for files in groups.values():
        for data in read_many(Inputs([str(file) for file in files])).values():
            if isinstance(data, InputError):
                raise data
            if further.setdefault(data.name, data) is not data:
                repeated.append(data.name)
    if repeated:
        say(f"--learn-from has these more than once, and takes the first: {', '.join(repeated)}.")
    return further
