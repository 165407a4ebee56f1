"""Fitting Kravdal's (2002) models of period effects on first to fourth births."""

import warnings
from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array
from forecast.errors import ForecastWarning, InputError
from forecast.histories.individuals.records import (
    INSTANT,
    BirthHistories,
    effective_weights,
    weight_notes,
    with_never_married,
)
from forecast.histories.kravdal.results import FrailtyFit, posterior_group
from forecast.histories.kravdal.segments import AtRisk, at_risk, blocks
from forecast.histories.kravdal.splines import (
    PRIOR_CONSTANT,
    PRIOR_SD,
    Coefficient,
    Layout,
    Nodes,
    check_inside,
)
from forecast.histories.output import marked
from forecast.models.histories.frailty import Block, HazardLikelihood
from forecast.models.histories.laplace import Mode, Regression, Sampling, as_group, find_mode

MODELS = ("separate", "joint", "control")
# σ is log-normal, with 95% of its prior between 0.1 and 5.
PRIOR_LOG_SIGMA = (np.log(0.7), 1.0)
# A transition's period effects are shown from the year of its tenth birth.
FEWEST_BIRTHS = 10
MANY_FOR_NUTS = 5_000


def frailty(
    histories: BirthHistories,
    *,
    models: Sequence[str] = MODELS,
    nodes: Nodes | None = None,
    reference_year: int | None = None,
    points: int = 15,
    method: str = "laplace",
    prior_scale: float = 1.0,
    draws: int = 1000,
    seed: int = 1,
) -> FrailtyFit:
    """Period effects on first to fourth births, with and without selection taken out.

        log hazard = constant + A(age) + Y(year) + D(years since the last birth) + δ

    with linear splines A, Y and D for each transition. Kravdal (2002), sections 3 and 5.

    Args:
        histories: The records.
        models: Any of "separate" (no δ: Andersson and Hoem's models), "joint" (δ is normal, and
            the same for all of a woman's births) and "control" (no δ, but a term in her parity
            minus her cohort's mean at the age at which she reached it).
        nodes: Where the splines bend; by default as in the paper.
        reference_year: The year whose middle has period effect 1. By default the first year in
            which the data cover all the ages.
        points: The number of Gauss-Hermite points that integrate δ out.
        method: "laplace" (the mode and a normal approximation) or "nuts" (for small samples).
        prior_scale: Multiplies the priors' standard deviations; 1000 gives maximum likelihood.
        draws: Draws in each of four chains.
        seed: The same seed gives the same draws.
    """
    models = [models] if isinstance(models, str) else list(models)
    sampling = Sampling(method, draws, seed)
    _check_options(models, points, prior_scale)
    if method == "nuts" and len(histories) > MANY_FOR_NUTS:
        _warn(f"NUTS on {len(histories):,} histories is slow, and adds little to method laplace.")
    histories = with_never_married(histories)
    layout, reference_year, notes = plan(histories, nodes or Nodes(), reference_year)
    risks = at_risk(histories, layout)
    rows = tuple(blocks(layout, risks, effective_weights(histories)))
    transitions = _describe(layout, risks)
    notes += _coverage_notes(histories, transitions, reference_year) + weight_notes(histories)

    groups, found = {}, dict[Coefficient, float]()
    for model in (model for model in MODELS if model in models):
        labels, regression = build(layout, rows, model, points=points, prior_scale=prior_scale)
        start = [found.get(c, mean) for c, mean in zip(labels, regression.prior_mean, strict=True)]
        mode = find_mode(regression, np.array(start))
        found = found or dict(zip(labels, mode.coefficients, strict=True))
        if model == "joint":
            finer = build(layout, rows, model, points=2 * points + 1, prior_scale=prior_scale)[1]
            notes.append(_check_quadrature(finer, mode, points))
        groups[model] = _groups(labels, regression, mode, sampling)
    return FrailtyFit(
        title=histories.title,
        simulated=histories.simulated,
        reference_year=reference_year,
        method=method,
        transitions=transitions,
        notes=(*marked(histories.warnings), *histories.notes, *notes),
        _groups=groups,
        _year=layout.transitions[0].splines["year"],
    )


def plan(
    histories: BirthHistories, nodes: Nodes, reference_year: int | None
) -> tuple[Layout, int, list[str]]:
    """The splines and the reference year, fitted to the years that the histories span."""
    low, high = nodes.ages
    age = histories.child_born - histories.born[histories.parent] + INSTANT
    dates = histories.child_born[(low <= age) & (age < high)]
    if len(dates) < FEWEST_BIRTHS:
        raise InputError(
            histories.name,
            f"there are only {len(dates)} births at ages {low:g} to {high:g}",
            "Give more histories: period effects need hundreds of births.",
        )
    begin = np.floor(histories.born.min() + low)
    end = np.ceil(np.minimum(histories.observed_until, histories.born + high).max())
    early, late = np.quantile(dates, [0.005, 0.995])
    if nodes.year is None:
        step = nodes.year_step
        inner = step * np.arange(np.ceil(max(early, begin + step / 2) / step), late / step - 0.25)
    else:
        check_inside("year", nodes.year, begin, end)
        inner = np.array(nodes.year, dtype=float)

    if reference_year is None:
        reference_year = int(np.ceil(np.quantile(histories.born, 0.01) + high))
        if reference_year > late - 1:
            reference_year = int(np.median(dates))
    if not int(dates.min()) <= reference_year <= dates.max():
        raise InputError(
            "reference_year",
            f"there are no births in or around {reference_year}",
            f"Choose a year from {int(dates.min())} to {int(dates.max())}.",
        )
    layout = Layout.of(nodes, np.array([begin, *inner, end]), reference_year + 0.5)
    note = (
        f"People are followed from age {low:g} to {high:g} or a fourth birth. Earlier births, "
        f"which count only towards parity: {(age < low).sum():,}. Year nodes: "
        f"{', '.join(f'{node:g}' for node in inner) or 'none'}."
    )
    return layout, reference_year, [note]


def build(
    layout: Layout, rows: tuple[Block, ...], model: str, *, points: int, prior_scale: float
) -> tuple[list[Coefficient], Regression]:
    """One model's coefficients, with their priors and likelihood."""
    labels, to_nodes = layout.coefficients(control=model == "control")
    priors = [(PRIOR_CONSTANT * (c.term == "constant"), PRIOR_SD[c.term]) for c in labels]
    if model == "joint":
        labels.append(Coefficient("log_sigma", ""))
        priors.append(PRIOR_LOG_SIGMA)
    mean, sd = np.transpose(priors)
    likelihood = HazardLikelihood(rows, to_nodes, points if model == "joint" else 1)
    return labels, Regression(likelihood, mean, sd * prior_scale)


def _groups(
    labels: list[Coefficient], regression: Regression, mode: Mode, sampling: Sampling
) -> dict[str, xr.Dataset]:
    """ArviZ's groups. Only samples small enough for NUTS get a log likelihood for each woman."""
    coefficients, groups = sampling.draw(regression, mode)
    if sampling.method == "nuts":
        each = np.apply_along_axis(regression.likelihood.pointwise, -1, coefficients)
        groups["log_likelihood"] = as_group({"births": (("person",), each)})
    return {"posterior": posterior_group(labels, coefficients)} | groups


def _check_options(models: list[str], points: int, prior_scale: float) -> None:
    if not models or set(models) - set(MODELS):
        raise InputError("models", f"{models} is not usable", f"Choose from {', '.join(MODELS)}.")
    if not (isinstance(points, Integral) and 2 <= points <= 100):
        raise InputError(
            "points", f"{points} is out of range", "Give a whole number from 2 to 100."
        )
    if not 0.01 <= prior_scale <= 1000:
        raise InputError("prior_scale", f"{prior_scale} is out of range", "Give 0.01 to 1000.")


def _check_quadrature(finer: Regression, mode: Mode, points: int) -> str:
    """How far a step of Newton's method with twice the points would move σ."""
    step = finer.newton_step(mode.coefficients)[0]
    shift = np.exp(mode.coefficients[-1]) * step[-1]
    note = f"With {2 * points + 1} quadrature points for {points}, sigma moves by {shift:+.3f}."
    if abs(step[-1]) > mode.sd[-1] / 2 and abs(shift) > 0.005:
        _warn(f"{note} Fit again with more points.")
    return note


def _describe(layout: Layout, risks: list[AtRisk]) -> pd.DataFrame:
    """Each transition's births and exposure, and the years in which it has enough births."""
    rows = {}
    for transition, risk in zip(layout.transitions, risks, strict=True):
        dates: Array = np.sort(risk.end[risk.gave_birth])
        years = (pd.NA, pd.NA)
        if len(dates) >= FEWEST_BIRTHS:
            # Effects are read at mid-year, which the births must have reached.
            years = (int(dates[FEWEST_BIRTHS - 1]), int(dates[-1] - 0.5))
        rows[transition.name] = (len(dates), (risk.end - risk.start).sum(), *years)
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["births", "exposure", "first_year", "last_year"]
    )
    return table.astype({"first_year": "Int64", "last_year": "Int64"}).rename_axis("transition")


def _coverage_notes(histories: BirthHistories, table: pd.DataFrame, reference: int) -> list[str]:
    """Warn of, and note, period effects that rest on the priors more than on births."""
    notes = []
    if few := list(table.index[table["births"] < FEWEST_BIRTHS]):
        notes.append(f"There are too few {' or '.join(few)} births for period effects.")
    seen = table.dropna()
    if outside := list(
        seen.index[(seen["first_year"] > reference) | (seen["last_year"] < reference)]
    ):
        notes.append(
            f"The reference year {reference} has hardly any {' or '.join(outside)} births, so "
            "those effects are vague. Choose another year."
        )
    if np.ptp(np.quantile(histories.born, [0.01, 0.99])) < 5:
        notes.append(
            "The cohorts span under five years, so the effects of age and year are hard to tell "
            "apart."
        )
    for note in notes:
        _warn(note)
    return notes


def _warn(message: str) -> None:
    warnings.warn(message, ForecastWarning, stacklevel=4)
