"""`forecast demo`: a whole run on the built-in simulated population."""

import shutil
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from forecast.cli.shared.running import ConfigFile, Horizon, Model, Out, Seed, forecast_one
from forecast.errors import ConvergenceWarning, InputError
from forecast.files import writing

if TYPE_CHECKING:
    from forecast.data import FertilityData
    from forecast.runs.config import Config


def demo(
    model: Model = None,
    config: ConfigFile = None,
    horizon: Horizon = None,
    seed: Seed = None,
    out: Out = Path("forecast-demo"),
) -> None:
    """Forecast a built-in simulated population, with later totals, scenarios and its people."""
    from forecast.datasets import PEOPLE_FILE, example, example_inputs
    from forecast.datasets.example_population import DEMO_CONFIG
    from forecast.datasets.simulation import EXAMPLE_FILE, LATEST_FILE
    from forecast.runs.config import configured

    data, chosen = example(), configured(config or DEMO_CONFIG, model, horizon, seed)
    forecast_one(data, chosen if config else _answerable(data, chosen), out)
    for source in (EXAMPLE_FILE, LATEST_FILE, PEOPLE_FILE, DEMO_CONFIG, *example_inputs().values()):
        copy = out / "inputs" / source.name
        if config is None or not copy.exists():  # the user's file may be an edited copy
            with writing(copy) as temporary:
                shutil.copyfile(source, temporary)
    print(f"The simulated inputs are in {out / 'inputs'}, as templates for your own.")


def _answerable(data: "FertilityData", config: "Config") -> "Config":
    """Without the demo's questions that this model or this horizon cannot answer."""
    from forecast.runs.questions import answer, rehearse, stand_in

    bare = replace(config, events={}, what_ifs=(), given={}, paths={})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        people = answer(stand_in(data, bare), bare).population

    def fits(name: str, **question: Any) -> bool:
        try:
            rehearse(data, replace(bare, population={}, **question), people=people)
        except InputError as error:
            print(f"Leaving out {name!r}: {error.cause}.", file=sys.stderr)
            return False
        return True

    return replace(
        config,
        events={name: one for name, one in config.events.items() if fits(name, events={name: one})},
        given={name: one for name, one in config.given.items() if fits(name, given={name: one})},
        what_ifs=tuple(one for one in config.what_ifs if fits(one.name, what_ifs=(one,))),
    )
