"""`forecast run`: from the data files to a folder of results."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from forecast.cli.shared.inputs import ALL, Inputs, print_warnings, with_inputs
from forecast.cli.shared.people import PeopleFiles, with_downloaded_people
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
    from forecast.runs.config import Config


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
    Without files, --country NAME downloads a country's data, and --country all every country's.
    """
    from forecast.runs.config import configured

    members = read_members(member)
    chosen = configured(
        config, model, horizon, seed, reference=reference, members=members, latest=latest, to=to
    ).with_people(people)
    inputs = inputs.with_reading(chosen.reading)
    wanted = ALL if (inputs.country or "").casefold() == ALL else inputs.population or ""
    complete = partial(_with_downloads, inputs)
    if wanted.casefold() == ALL or "," in wanted:
        populations = _among(read_many(replace(inputs, population=None)), wanted)
        if list(populations) != [wanted]:  # which is one name with a comma in it
            from forecast.runs.many import run_each

            if inputs.country and chosen.to is None:  # The sources end in different years.
                ends = [
                    one.years[-1] for one in populations.values() if not isinstance(one, InputError)
                ]
                chosen = replace(chosen, to=int(max(ends, default=0)) + chosen.horizon)
            doubted = {label: getattr(one, "warnings", ()) for label, one in populations.items()}
            print_warnings([f"{label}: {text}" for label in doubted for text in doubted[label]])
            with cluster(scheduler, workers) as executor:
                table = run_each(
                    populations,
                    chosen,
                    out,
                    workers=workers,
                    executor=executor,
                    progress=say,
                    complete=complete,
                )
            _print_batch(table, out)
            return
    if scheduler is not None:
        mend = "Leave it out, or give --population all."
        raise InputError("--scheduler", "a cluster shares out populations, and this is one", mend)
    data = _read_one(inputs)
    print_warnings(data.warnings)  # now, while there is still time to stop the run
    forecast_one(data, complete(chosen.for_population(wanted or data.name), data), out)


def _with_downloads(inputs: Inputs, config: "Config", data: "FertilityData") -> "Config":
    """With the country's people, later births and UN forecast, unless others are given."""
    from forecast.sources.countries import find_country

    if not inputs.country:
        return config
    country = find_country(data.name if inputs.country.casefold() == ALL else inputs.country)
    config = with_downloaded_people(config, partial(inputs.downloads.people, country))
    if not config.latest and inputs.until is None:
        config = replace(config, latest=inputs.downloads.latest(country, data))
    last = config.to or data.years[-1] + config.horizon
    paths = {name: one for name, one in inputs.downloads.paths(country).items() if min(one) <= last}
    return replace(config, paths={**paths, **config.paths})


def _print_batch(table: "pd.DataFrame", out: Path) -> None:
    from forecast.runs.many import INDEX, SUMMARY

    failed = table["error"].notna()
    for row in table[~failed].itertuples():
        print(
            f"{row.population}: TFR {row.tfr_q50:.2f} in {row.year} (80%: {row.tfr_q10:.2f} to "
            f"{row.tfr_q90:.2f}){'' if row.converged else ', NOT CONVERGED'}"
        )
    print(f"\n{(~failed).sum()} of {len(table)} have a folder in {out}; {SUMMARY} lists them all.")
    print(f"Open {out / INDEX} for their ranking.")
    exit_on_failures(table[failed].set_index("population")["error"].to_dict())


def _read_one(inputs: Inputs) -> "FertilityData":
    try:
        return inputs.read()
    except InputError as error:
        try:
            found = {} if inputs.population or inputs.country else read_many(inputs)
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
