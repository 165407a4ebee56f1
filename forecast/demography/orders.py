"""The refusal of whatever cannot be known without birth order."""

from forecast.data import FertilityData, require_ages
from forecast.errors import InputError


def require_orders(
    data: FertilityData, what: str, mend: str = "Give the births by order, or leave that out."
) -> None:
    """Refuse data without birth order. `what` is the thing asked for, as "childlessness"."""
    require_ages(data, what)
    if not data.has_orders:
        cause = f"these data have no birth order, which is needed for {what}"
        raise InputError(data.title, cause, mend)
