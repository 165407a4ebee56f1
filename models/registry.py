"""The forecasting models by name. The ensemble mixes all of them."""

from forecast.data import FertilityData
from forecast.models.cohort import COHORT
from forecast.models.model import Model
from forecast.models.pooled import POOLED, POOLED_ALONE
from forecast.models.tempo import TEMPO

MODELS = {model.name: model for model in (TEMPO, COHORT, POOLED)}


def model_for(name: str, data: FertilityData) -> Model:
    """A model as it is for these data. Only the pooled one suits a TFR series alone."""
    return MODELS[name] if data.has_ages else POOLED_ALONE
