"""Open the cohort model in PyMC, add evidence of your own, and project from the result."""

import pymc as pm

import forecast

fit = forecast.fit(forecast.example(), model="cohort", seed=1)  # simulated

with fit.pymc_model() as model:
    # A made-up survey: 370 of 500 girls aged 15 expect to become mothers. What they expect
    # differs from what they will do by an unknown amount, in log odds.
    optimism = pm.Normal("optimism", mu=0.2, sigma=0.1)
    log_odds = pm.math.logit(model["progression_ratio"][0]) + optimism
    pm.Binomial("expect_a_child", n=500, logit_p=log_odds, observed=370)
    idata = pm.sample(draws=fit.settings.draws, tune=300, chains=2, cores=1, random_seed=1)

for name, one in {"Without": fit, "With": fit.with_posterior(idata)}.items():
    childless = one.project(horizon=35).childlessness.sel(cohort=2009)
    print(f"{name} the survey, {float(childless.median()):.0%} of the 2009 cohort stay childless.")
