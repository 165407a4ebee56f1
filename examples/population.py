"""Pupils and dependency ratios from a fertility forecast. All inputs are simulated."""

import forecast
from forecast import Event
from forecast.datasets import example_people

result = forecast.fit(forecast.example(), seed=1).project(horizon=30)

result = result.with_population(example_people())
people = result.population
print(people)

decades = [2025, 2035, 2045, 2055]
pupils = people.school_age.sel(group="primary")
print(forecast.summarise(pupils.sel(year=decades)).round().to_string(index=False))
print(
    forecast.summarise(people.dependency_ratios.sel(year=decades)).round(3).to_string(index=False)
)

today = round(float(pupils.sel(year=2025).mean()))
print(result.probability(Event("school_age", group="primary", below=today, year=2045)))
