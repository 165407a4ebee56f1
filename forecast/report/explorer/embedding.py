"""The explorer's data as JSON, in the room that the rest of the page leaves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from forecast.arrays import Array
from forecast.charts.parts import wording
from forecast.charts.parts.series import landmark_years
from forecast.report.explorer import packing
from forecast.report.explorer.quantities import Quantity
from forecast.report.findings import featured_cohort
from forecast.results.result import Result
from forecast.scenarios.questions import FEW_DRAWS
from forecast.summaries import FAN, SAMPLE

_STEPS = 25  # across a quantity's mean 80% interval, and twice as many for a main one
_MAIN_TIMES = 4  # as many draws for a main quantity as for another
_FEWEST = 100  # draws of any quantity, however little room there is


@dataclass(frozen=True)
class _Coded:
    """What the page is told of a quantity, and its codes (time, draw) in a fair order."""

    record: dict[str, Any]
    codes: Array
    main: bool

    def held(self, draws: int) -> int:
        return min(draws * (_MAIN_TIMES if self.main else 1), self.codes.shape[1])

    def with_paths(self, draws: int) -> dict[str, Any]:
        held = self.held(draws)
        return {**self.record, "held": held, "paths": packing.packed_paths(self.codes[:, :held])}


def embedded(result: Result, quantities: Sequence[Quantity], room: int) -> bytes:
    """What goes into the page's data block: at most `room` bytes, if the fewest draws fit.

    Each quantity has its fan and a tally of all draws at each time. Conditions and single futures
    need whole paths, and of these it has as many as there is room for.
    """
    order = packing.fair_order(result.draws["member"].transpose(*SAMPLE).values.ravel())
    coded = [_coded(one, order) for one in quantities]
    shared = {
        "subject": wording.subject(result),
        "simulated": result.data.simulated or bool(result.latest and result.latest.simulated),
        "draws": len(order),
        "few": FEW_DRAWS,
        "undefinedCode": packing.UNDEFINED,
        "levels": FAN,
        "start": {"year": landmark_years(result)[0], "cohort": featured_cohort(result)},
    }

    def as_json(records: list[dict[str, Any]]) -> bytes:
        whole = {**shared, "quantities": records}
        return htmlsafe_json_dumps(whole, separators=(",", ":"), allow_nan=False).encode()

    draws = _draws_within(room - len(as_json([one.record for one in coded])), coded)
    while len(text := as_json([one.with_paths(draws) for one in coded])) > room and draws > _FEWEST:
        draws = max(int(0.9 * draws), _FEWEST)
    return text


def _draws_within(room: int, coded: Sequence[_Coded]) -> int:
    """How many draws of the lesser quantities fit, to judge by the size of the first few."""
    each = [len(one.with_paths(_FEWEST)["paths"]) / one.held(_FEWEST) for one in coded]
    draws = _FEWEST
    while draws < coded[0].codes.shape[1]:
        if np.dot(each, [one.held(draws + 50) for one in coded]) > room:
            break
        draws += 50
    return draws


def _coded(quantity: Quantity, order: Array) -> _Coded:
    unit, shown = quantity.unit, quantity.shown
    (along,) = set(quantity.draws.dims) - set(SAMPLE)
    fan, observed = unit.factor * shown.forecast, unit.factor * shown.observed
    draws = quantity.draws.sel({along: fan.index.to_numpy()}).transpose(along, *SAMPLE)
    values = draws.values.reshape(len(fan), -1)[:, order].astype(float, copy=False)
    step = _step(quantity)
    codes = packing.coded(values, Fraction(str(step)) / unit.factor)
    decimals = -math.floor(math.log10(step)) if unit.decimals is None else unit.decimals
    kept = 0 if unit.decimals is None else decimals + 3
    record = {
        "key": quantity.key,
        "place": quantity.place,
        "topic": quantity.topic,
        "name": quantity.name,
        "unit": unit.name,
        "suffix": unit.suffix,
        "decimals": decimals,
        "along": along,
        "past": observed.index.tolist(),
        "observed": _listed(observed.to_numpy(float), kept),
        "times": fan.index.tolist(),
        "status": {str(time): status for time, status in shown.status.items()},
        "fan": [_listed(row, kept) for row in fan.to_numpy()],
        "step": step,
        "tallies": packing.packed_tallies(codes),
    }
    return _Coded(record, codes, quantity.main)


def _step(quantity: Quantity) -> float:
    """The finest difference between thresholds."""
    unit, fan = quantity.unit, quantity.unit.factor * quantity.shown.forecast
    fine = float((fan["q90"] - fan["q10"]).mean()) / _STEPS / (2 if quantity.main else 1)
    if unit.decimals is None:
        return packing.round_step(max(fine, float(fan["q975"].max()) / 1e5, 1))
    finest = 10.0**-unit.decimals / (5 if quantity.main else 2)
    return packing.round_step(min(max(fine, finest), unit.coarsest))


def _listed(values: Array, decimals: int) -> list[float | None]:
    return [x if math.isfinite(x) else None for x in values.round(decimals).tolist()]
