"""Twelve simulated regions, fitted together and adding up to their whole."""

import forecast
from forecast.datasets import example_regions

fits = forecast.fit_regions(example_regions(), seed=1)
results = fits.project(horizon=10)
print(results)

print("\nThe TFR against the whole's in the last year, as observed and as fitted")
levels = fits.departures.query("measure == 'level'")
print(levels[["population", "observed", "q10", "q50", "q90"]].round(2).to_string(index=False))

print(results.probability_above("Region 1", "Region 2", year=(2025, 2030), when="average"))

north = results.group(["Region 1", "Region 4", "Region 9"], name="North")
print(north.summary("tfr").round(2).to_string(index=False))
