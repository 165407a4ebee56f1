"""A result as files for other programs: quantiles, whole trajectories and bayesPop's inputs."""

from forecast.results.exports import (
    tidy_quantiles,
    write_bayespop,
    write_quantiles,
    write_tables,
    write_trajectories,
)

__all__ = [
    "tidy_quantiles",
    "write_bayespop",
    "write_quantiles",
    "write_tables",
    "write_trajectories",
]
