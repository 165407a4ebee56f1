"""The fixed numbers of the course."""

from forecast.models.future.age_noise import AGE_NOISE
from forecast.models.future.jump_off import DETAIL_MEMORY
from forecast.models.parameters import Assumption

COURSE_ASSUMPTIONS = {
    **AGE_NOISE,
    **DETAIL_MEMORY,
    "ratio_correlation": Assumption(
        0.8, (0, 1), "correlation between parities of a cohort's own departure from the course"
    ),
}
