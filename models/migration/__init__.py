"""The migration model: net migration as other populations' went on, updated on this one."""

from forecast.models.migration.graph import MIGRATION

__all__ = ["MIGRATION"]
