"""The tempo model: uncertain paths of γ, δ and quantum through Kohler and Ortega's projection."""

from forecast.models.model import Model
from forecast.models.tempo.evidence import prepare
from forecast.models.tempo.future import simulate
from forecast.models.tempo.graph import fast_likelihood, pymc_model
from forecast.models.tempo.likelihood import states, yearly_change
from forecast.models.tempo.priors import ASSUMPTIONS, LARGEST, PRIORS

TEMPO = Model(
    name="tempo",
    description=(
        "follows Ortega and Kohler (2002). At each parity it forecasts how fast births are put "
        "off (γ), how their spread over the ages changes (δ) and their quantum, and it moves "
        "today's women through the parities at those rates."
    ),
    weight=0.65,
    priors=PRIORS,
    assumptions=ASSUMPTIONS,
    largest=LARGEST,
    borrows={"pooled": ("tfr_long_run",), "cohort": ("progression_ratio", "ratio_drift")},
    unsuitable=lambda data: "" if data.has_ages else "The tempo model needs births by age.",
    prepare=prepare,
    pymc_model=pymc_model,
    kernel=fast_likelihood,
    observed={"yearly_change": yearly_change},
    states=states,
    simulate=simulate,
)
