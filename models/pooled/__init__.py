"""The pooled model: what other populations went on to do, updated on this one."""

from dataclasses import replace

from forecast.models.model import Model
from forecast.models.pooled import alone
from forecast.models.pooled.evidence import prepare
from forecast.models.pooled.future import simulate
from forecast.models.pooled.graph import fast_likelihood, pymc_model
from forecast.models.pooled.likelihood import OBSERVED
from forecast.models.pooled.priors import ASSUMPTIONS, LARGEST, PRIORS

POOLED = Model(
    name="pooled",
    description=(
        "learns from other populations. It forecasts the rates at each age as they went on "
        "elsewhere, at a like level of fertility, after like trends and like postponement, and it "
        "sizes its intervals by how calm or volatile this population has lately been."
    ),
    weight=0.7,
    priors=PRIORS,
    assumptions=ASSUMPTIONS,
    largest=LARGEST,
    prepare=prepare,
    pymc_model=pymc_model,
    kernel=fast_likelihood,
    observed=OBSERVED,
    simulate=simulate,
)
POOLED_ALONE = replace(
    POOLED,
    description=alone.DESCRIPTION,
    priors={name: PRIORS[name] for name in ("tfr_long_run", "tfr_volatility")},
    assumptions={},
    prepare=alone.prepare,
    pymc_model=alone.pymc_model,
    observed={"tfr_change": OBSERVED["tfr_change"]},
    simulate=alone.simulate,
)
