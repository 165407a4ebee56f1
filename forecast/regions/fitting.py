"""Fitting regions together."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from forecast.data import FertilityData
from forecast.errors import ConvergenceWarning
from forecast.models.ensemble import ENSEMBLE
from forecast.models.inference.convergence import check_convergence
from forecast.models.regions.evidence import prepare
from forecast.models.regions.posterior import sample_regions
from forecast.models.regions.priors import chosen_priors
from forecast.models.settings import sampler_of
from forecast.regions.results import RegionFits
from forecast.regions.territory.assembly import Populations, Territory, assemble
from forecast.results.fitted import stream
from forecast.results.fitting import fit


def fit_regions(
    regions: Populations,
    model: str = ENSEMBLE,
    *,
    whole: FertilityData | str | None = None,
    name: str | None = None,
    region_priors: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> RegionFits:
    """Fit the whole with `forecast.fit`, and every region's departures from it in one model.

    Args:
        regions: By name, as `read_populations` gives them. All end in the same year. One that is
            called a total, or is the sum of the others, is taken as the whole.
        model: The whole's, as in `forecast.fit`.
        whole: The whole's own data, which may be longer, newer or have birth order; or its name
            among `regions`. What the regions leave of it becomes one more region.
        name: What to call the whole.
        region_priors: Ranges that replace the defaults: `{"departure_shock": (0.005, 0.02)}`.
        progress: Called with a few words as each stage begins.
        **options: Any other argument of `forecast.fit`. The seed and the sampler's settings serve
            the regions' model too.
    """
    territory = assemble(regions, whole, name=name)
    return fit_territory(
        territory, model, region_priors=region_priors, progress=progress, **options
    )


def fit_territory(
    territory: Territory,
    model: str,
    *,
    region_priors: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> RegionFits:
    """`fit_regions`, once the regions and their whole are lined up."""
    priors = chosen_priors(region_priors)
    total = fit(territory.whole, model, progress=progress, **options)
    groups = sample_regions(
        prepare(territory.regions, territory.whole, priors),
        sampler_of(total.settings),
        np.random.default_rng(stream(total.seed, "fit regions")),
        progress or (lambda stage: None),
    )
    convergence = check_convergence(groups["posterior"][list(priors)], groups["sample_stats"])
    if not convergence.converged:
        warnings.warn(
            f"{total.data.title}, regions' model: {convergence!r}. Do not rely on its intervals "
            f"yet. {convergence.advice}",
            ConvergenceWarning,
            stacklevel=3,
        )
    return RegionFits(
        total=total,
        regions=territory.regions,
        notes=territory.notes,
        priors=priors,
        _convergence=convergence,
        _groups=groups,
    )
