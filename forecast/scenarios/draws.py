"""What a question needs of a forecast."""

from typing import Protocol

import xarray as xr

from forecast.population.results import PopulationProjection
from forecast.scenarios.answers import Answers


class Draws(Protocol):
    """A forecast's measures, each starting with (chain, draw). Events ask for others by name."""

    @property
    def draws(self) -> xr.Dataset: ...
    @property
    def tfr(self) -> xr.DataArray: ...
    @property
    def _of_cohorts(self) -> xr.DataArray: ...
    @property
    def population(self) -> PopulationProjection | None: ...
    @property
    def answers(self) -> Answers: ...
