"""The cohort model: uncertain final progression ratios through Martinelle's projection."""

from forecast.models.cohort.evidence import prepare, states, unsuitable
from forecast.models.cohort.future import simulate
from forecast.models.cohort.graph import fast_likelihood, pymc_model
from forecast.models.cohort.likelihood import OBSERVED
from forecast.models.cohort.priors import ASSUMPTIONS, LARGEST, PRIORS
from forecast.models.model import Model
from forecast.models.tempo import TEMPO

COHORT = Model(
    name="cohort",
    description=(
        "follows Martinelle (1989). It forecasts the share of each cohort who ever go on to a "
        "first, second and further child, and places each later birth by its interval from the "
        "one before."
    ),
    weight=0.35,
    priors=PRIORS,
    assumptions=ASSUMPTIONS,
    largest=LARGEST,
    unsuitable=unsuitable,
    borrows={"pooled": ("tfr_long_run",), "tempo": (*TEMPO.priors, "swing")},
    prepare=prepare,
    pymc_model=pymc_model,
    kernel=fast_likelihood,
    observed=OBSERVED,
    states=states,
    simulate=simulate,
)
