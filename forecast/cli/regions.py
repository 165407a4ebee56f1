"""`forecast regions`: regions fitted together, to a folder of results."""

from functools import partial
from pathlib import Path

from forecast.cli.shared.inputs import Inputs, read_pairs, with_inputs
from forecast.cli.shared.people import PeopleFiles, with_downloaded_people
from forecast.cli.shared.regions import (
    Ages,
    Changes,
    Group,
    LeaveOut,
    MapFile,
    Whole,
    executor_for,
    print_regions,
    read_regions,
    split_names,
    with_plans,
)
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
    progress_bar,
    read_members,
)
from forecast.cli.shared.workers import Scheduler, Workers

_STAGES = 13


@with_inputs
def regions(
    inputs: Inputs,
    whole: Whole = None,
    leave_out: LeaveOut = None,
    group: Group = None,
    people: PeopleFiles = None,
    ages: Ages = None,
    change: Changes = None,
    map_file: MapFile = None,
    model: Model = None,
    member: Member = None,
    reference: ReferenceFile = None,
    latest: LatestFiles = None,
    config: ConfigFile = None,
    horizon: Horizon = None,
    to: To = None,
    seed: Seed = None,
    out: Out = Path("forecast-output"),
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast regions together, adding up to their whole, and write the tables and the report."""
    from forecast.regions.territory.assembly import assemble
    from forecast.runs.config import configured
    from forecast.runs.regions import run_regions
    from forecast.sources.countries import find_country

    members = read_members(member)
    chosen = configured(
        config, model, horizon, seed, reference=reference, members=members, latest=latest, to=to
    )
    chosen, inputs = chosen.with_people(people), inputs.with_reading(chosen.reading)
    populations, given = read_regions(inputs, whole, leave_out)
    name = inputs.name
    if inputs.country:
        country = find_country(inputs.country)
        name = name or (None if inputs.population or leave_out else country.name)
        chosen = with_downloaded_people(
            chosen, partial(inputs.downloads.europe.regions_people, country)
        )
    chosen, territory = with_plans(chosen, ages, change), assemble(populations, given, name=name)
    groups = {
        name: [one for text in texts for one in split_names(text, list(territory.regions))]
        for name, texts in read_pairs("--group", group, "North=A,B,C").items()
    }
    with (
        executor_for(len(territory.regions), scheduler, workers) as executor,
        progress_bar(_STAGES) as progress,
    ):
        results = run_regions(
            territory,
            chosen,
            out,
            groups=groups,
            geojson=map_file,
            executor=executor,
            progress=progress,
        )
    print_regions(results, out)
