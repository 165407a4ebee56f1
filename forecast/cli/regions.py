"""`forecast regions`: regions fitted together, to a folder of results."""

from contextlib import ExitStack
from pathlib import Path

from forecast.cli.shared.inputs import Inputs, read_pairs, with_inputs
from forecast.cli.shared.regions import Group, LeaveOut, Whole, read_regions, split_names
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
from forecast.cli.shared.workers import Scheduler, Workers, cluster

_STAGES = 12


@with_inputs
def regions(
    inputs: Inputs,
    whole: Whole = None,
    leave_out: LeaveOut = None,
    group: Group = None,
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
    from forecast.parallel.executors import LocalProcesses, default_workers
    from forecast.regions.blocks import BLOCK
    from forecast.regions.territory.assembly import assemble
    from forecast.runs.config import configured
    from forecast.runs.outputs import REPORT, SAVED_REGIONS
    from forecast.runs.regions import run_regions

    members = read_members(member)
    chosen = configured(
        config, model, horizon, seed, reference=reference, members=members, latest=latest, to=to
    )
    inputs = inputs.with_reading(chosen.reading)
    populations, given = read_regions(inputs, whole, leave_out)
    territory = assemble(populations, given, name=inputs.name)
    groups = {
        name: [one for text in texts for one in split_names(text, list(territory.regions))]
        for name, texts in read_pairs("--group", group, "North=A,B,C").items()
    }
    with ExitStack() as stack:
        executor = stack.enter_context(cluster(scheduler, workers))
        count = workers or min(default_workers(), len(territory.regions) // BLOCK)
        if executor is None and count > 1:
            executor = stack.enter_context(LocalProcesses(count))
        progress = stack.enter_context(progress_bar(_STAGES))
        results = run_regions(
            territory, chosen, out, groups=groups, executor=executor, progress=progress
        )
    print(f"{results}\n\nOpen {out / REPORT}. Beside it are the CSV tables and {SAVED_REGIONS}.")
