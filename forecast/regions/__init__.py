"""Regions and small areas, fitted together and adding up to their whole."""

from forecast.regions.exports import write_tables
from forecast.regions.fitting import fit_regions
from forecast.regions.people.changes import KnownChange
from forecast.regions.results import RegionFits, RegionResults, load

__all__ = ["KnownChange", "RegionFits", "RegionResults", "fit_regions", "load", "write_tables"]
