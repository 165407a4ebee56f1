"""`forecast run`: from the data files to a folder of results."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from forecast.cli.shared.inputs import Inputs, print_warnings, with_inputs
from forecast.cli.shared.people import PeopleFiles
from forecast.cli.shared.running import (
    ConfigFile,
    Horizon,
    LatestFiles,
    Member,
    Model,
    Out,
    ReferenceFile,
    Seed,
    To,
    forecast_one,
    read_members,
)
from forecast.cli.shared.workers import (
    Scheduler,
    Workers,
    cluster,
    exit_on_failures,
    read_many,
    say,
)
from forecast.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from forecast.cli.shared.workers import Populations
    from forecast.data import FertilityData

ALL = "all"


@with_inputs
def run(
    inputs: Inputs,
    model: Model = None,
    member: Member = None,
    reference: ReferenceFile = None,
    latest: LatestFiles = None,
    people: PeopleFiles = None,
    config: ConfigFile = None,
    horizon: Horizon = None,
    to: To = None,
    seed: Seed = None,
    out: Out = Path("forecast-output"),
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast from your data, and write the tables, the charts and the report.

    For a folder each of many populations, give --population all, or --population SWE,FIN.
    """
    from forecast.runs.config import configured

    members = read_members(member)
    chosen = configured(
        config, model, horizon, seed, reference=reference, members=members, latest=latest, to=to
    ).with_people(people)
    inputs = inputs.with_reading(chosen.reading)
    wanted = inputs.population or ""
    if wanted.casefold() == ALL or "," in wanted:
        populations = _among(read_many(replace(inputs, population=None)), wanted)
        if list(populations) != [wanted]:  # which is one name with a comma in it
            from forecast.runs.many import run_each

            doubted = {label: getattr(one, "warnings", ()) for label, one in populations.items()}
            print_warnings([f"{label}: {text}" for label in doubted for text in doubted[label]])
            with cluster(scheduler, workers) as executor:
                table = run_each(
                    populations, chosen, out, workers=workers, executor=executor, progress=say
                )
            _print_batch(table, out)
            return
    if scheduler is not None:
        mend = "Leave it out, or give --population all."
        raise InputError("--scheduler", "a cluster shares out populations, and this is one", mend)
    data = _read_one(inputs)
    print_warnings(data.warnings)  # now, while there is still time to stop the run
    forecast_one(data, chosen.for_population(wanted or data.name), out)


def _print_batch(table: "pd.DataFrame", out: Path) -> None:
    from forecast.runs.many import SUMMARY

    failed = table["error"].notna()
    for row in table[~failed].itertuples():
        print(
            f"{row.population}: TFR {row.tfr_q50:.2f} in {row.year} (80%: {row.tfr_q10:.2f} to "
            f"{row.tfr_q90:.2f}){'' if row.converged else ', NOT CONVERGED'}"
        )
    print(f"\n{(~failed).sum()} of {len(table)} have a folder in {out}; {SUMMARY} lists them all.")
    exit_on_failures(table[failed].set_index("population")["error"].to_dict())


def _read_one(inputs: Inputs) -> "FertilityData":
    try:
        return inputs.read()
    except InputError as error:
        try:
            found = {} if inputs.population else read_many(inputs)
        except InputError:
            found = {}
        if len(found) < 2 or all(isinstance(one, InputError) for one in found.values()):
            raise
        raise InputError(
            error.place,
            f"there are {len(found)} populations",
            f"Choose with --population from {', '.join(found)}; give several with commas "
            f"between; or give --population {ALL}.",
        ) from None


def _among(populations: "Populations", wanted: str) -> "Populations":
    """Those in a list with commas, each by its label in the files or by its name."""
    if wanted in populations and "," in wanted:
        return {wanted: populations[wanted]}
    if wanted.casefold() == ALL:
        return populations
    labels = {getattr(one, "name", label).casefold(): label for label, one in populations.items()}
    labels |= {label.casefold(): label for label in populations}
    chosen = {}
    for name in map(str.strip, wanted.split(",")):
        if (label := labels.get(name.casefold())) is None:
            mend = f"Choose from {', '.join(populations)}."
            raise InputError("--population", f"there is no population {name!r}", mend)
        chosen[label] = populations[label]
    return chosen
