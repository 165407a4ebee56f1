"""Bayesian forecasts of fertility by age and birth order.

>>> import forecast
>>> result = forecast.fit(forecast.example(), seed=1).project(horizon=30)  # doctest: +SKIP

What is public is in `__all__`, here and in the modules that it names. Each is imported when it is
first used, so that the command starts at once.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from forecast.version import __version__ as __version__

if TYPE_CHECKING:
    from forecast import (
        charts,
        datasets,
        evaluation,
        exports,
        histories,
        measures,
        population,
        projection,
        regions,
        report,
        scenarios,
    )
    from forecast.comparison.comparing import Comparison, compare
    from forecast.data import FertilityData
    from forecast.datasets import example
    from forecast.errors import ConvergenceWarning, ForecastWarning, InputError
    from forecast.evaluation import backtest
    from forecast.models.priors import Priors
    from forecast.models.reference.learning import learn
    from forecast.models.reference.reference import Reference
    from forecast.models.what_if import Change, WhatIf
    from forecast.people import PeopleData
    from forecast.population.tables import read_people
    from forecast.reading import read, read_populations
    from forecast.regions import fit_regions
    from forecast.results.fitting import fit
    from forecast.results.result import Fit, Result, load
    from forecast.runs.many import run_many
    from forecast.scenarios import Event
    from forecast.sources.downloading import download, download_people
    from forecast.summaries import summarise

__all__ = [
    "Change",
    "Comparison",
    "ConvergenceWarning",
    "Event",
    "FertilityData",
    "Fit",
    "ForecastWarning",
    "InputError",
    "PeopleData",
    "Priors",
    "Reference",
    "Result",
    "WhatIf",
    "backtest",
    "charts",
    "compare",
    "datasets",
    "download",
    "download_people",
    "evaluation",
    "example",
    "exports",
    "fit",
    "fit_regions",
    "histories",
    "learn",
    "load",
    "measures",
    "population",
    "projection",
    "read",
    "read_people",
    "read_populations",
    "regions",
    "report",
    "run_many",
    "scenarios",
    "summarise",
]

# In a checkout `models` is a link to the folder beside this one. Git for Windows makes it a file.
if (_link := Path(__file__).with_name("models")).is_file():
    __path__.append(str(_link.parents[1]))

_HOMES = {
    "comparison.comparing": ("Comparison", "compare"),
    "data": ("FertilityData",),
    "datasets": ("example",),
    "errors": ("ConvergenceWarning", "ForecastWarning", "InputError"),
    "evaluation": ("backtest",),
    "results.fitting": ("fit",),
    "runs.many": ("run_many",),
    "models.priors": ("Priors",),
    "models.reference.learning": ("learn",),
    "models.reference.reference": ("Reference",),
    "models.what_if": ("Change", "WhatIf"),
    "people": ("PeopleData",),
    "population.tables": ("read_people",),
    "reading": ("read", "read_populations"),
    "regions": ("fit_regions",),
    "results.result": ("Fit", "Result", "load"),
    "scenarios": ("Event",),
    "sources.downloading": ("download", "download_people"),
    "summaries": ("summarise",),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'forecast' has no attribute {name!r}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"forecast.{home}"), name)
    return import_module(f"forecast.{name}")


def __dir__() -> list[str]:
    return __all__
