"""The mortality model: life expectancy as other populations' went on, updated on this one."""

from forecast.models.mortality.graph import MORTALITY

__all__ = ["MORTALITY"]
