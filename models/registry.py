"""The forecasting models by name. The ensemble mixes all of them."""

from forecast.models.cohort import COHORT
from forecast.models.pooled import POOLED
from forecast.models.tempo import TEMPO

MODELS = {model.name: model for model in (TEMPO, COHORT, POOLED)}
