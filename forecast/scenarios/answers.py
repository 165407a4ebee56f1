"""Answers about a forecast. They travel on a `Result` and in its saved file."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import pandas as pd
import xarray as xr

WHAT_IF = "what if"
GIVEN = "given that"


@dataclass(frozen=True, repr=False, kw_only=True)
class Probability:
    """The probability of an event: the share of the draws in which it happens.

    Attributes:
        event: The event in words, such as "TFR below 1.3 in 2035".
        value: From 0 to 1. `float(probability)` gives it too.
        error: Its Monte Carlo standard error.
        hits: The draws in which the event happens.
        draws: All draws.
        needs_population: Whether the event is about the population projection.
        member_range: The lowest and highest of the models' own, where they differ much.
    """

    event: str
    value: float
    error: float
    hits: int
    draws: int
    needs_population: bool = False
    member_range: tuple[float, float] | None = None

    @property
    def text(self) -> str:
        """The figure to print: "12.3% ± 0.5%", or "in none of 4,000 draws"."""
        if self.hits in (0, self.draws):
            return f"in {'all' if self.hits else 'none of'} {self.draws:,} draws"
        digits = 1 if self.error >= 0.001 else 2
        models = ""
        if self.member_range:
            models = " ({:.0%} to {:.0%} by model)".format(*self.member_range)
        return f"{self.value:.{digits}%} ± {self.error:.{digits}%}{models}"

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"{self.event}: {self.text}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenario:
    """The main measures of the forecast under a what-if, or given an event.

    Attributes:
        kind: "what if" or "given that".
        description: What is assumed, in words.
        model: The model whose draws these are. In a file of format 2 or earlier, a what-if on an
            ensemble has one member's, so compare it with `result.members[model]`.
        tfr: Draws, (chain, draw, year).
        completed_fertility: Draws, (chain, draw, cohort).
        population: Draws of all people on 1 January, if the forecast has a projection of them.
        warning: A sentence to show beside it where few draws support it; otherwise empty.
        needs_population: Whether the event given is about the population projection.
    """

    kind: str
    description: str
    model: str
    tfr: xr.DataArray
    completed_fertility: xr.DataArray
    population: xr.DataArray | None = None
    warning: str = ""
    needs_population: bool = False

    @property
    def draws(self) -> int:
        """How many draws support it."""
        return self.tfr.sizes["chain"] * self.tfr.sizes["draw"]

    def __repr__(self) -> str:
        return f"{self.kind} {self.description} ({self.model} model, {self.draws:,} draws)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlacedPath:
    """Where somebody else's TFR path falls in the forecast.

    Attributes:
        tfr: The path, (year,), in the forecast years that it covers.
        share_below: The share of the draws below it in each of those years, (year,).
        average_share_below: The share of the draws whose average over those years is below the
            path's average. It is the figure that matters for a population projection.
    """

    tfr: xr.DataArray
    share_below: xr.DataArray
    average_share_below: float

    def __repr__(self) -> str:
        years = self.tfr["year"].values
        span = f"{years[0]}-{years[-1]}" if len(years) > 1 else years[0]
        return f"{self.average_share_below:.0%} of the draws average less in {span}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Answers:
    """What was asked of a forecast, each under the user's own name for it. Empty is false.

    Attributes:
        probabilities: Of events.
        scenarios: What-ifs, then forecasts given an event.
        paths: An office's own TFR paths.
    """

    probabilities: Mapping[str, Probability] = field(default_factory=dict)
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    paths: Mapping[str, PlacedPath] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.probabilities or self.scenarios or self.paths)

    def probability_table(self) -> pd.DataFrame:
        """A row an event: `name, event, probability, error, hits, draws`."""
        rows = [{"name": name, **asdict(found)} for name, found in self.probabilities.items()]
        table = pd.DataFrame(rows, columns=["name", "event", "value", "error", "hits", "draws"])
        return table.rename(columns={"value": "probability"})

    def path_table(self) -> pd.DataFrame:
        """A row a path and year: `name, year, tfr, share_below`."""
        rows = [
            (name, *row)
            for name, path in self.paths.items()
            for row in zip(
                path.tfr["year"].values, path.tfr.values, path.share_below.values, strict=True
            )
        ]
        return pd.DataFrame(rows, columns=["name", "year", "tfr", "share_below"])
