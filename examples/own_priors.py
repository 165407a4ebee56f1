"""What a belief in lasting low fertility does to a forecast of the simulated population."""

import forecast

data = forecast.example()

# Each range holds its parameter with 95% probability before the data are seen.
low = forecast.Priors(
    tfr_long_run=(1.2, 1.5),  # where the TFR heads
    progression_ratio={0: (0.68, 0.76)},  # the share of today's 15-year-olds to be mothers
)
print(low)

for name, priors in {"Default priors": forecast.Priors(), "Low priors": low}.items():
    tfr = forecast.fit(data, priors=priors, seed=1).project(horizon=30).summary("tfr")
    print(f"\n{name}: TFR of the simulated population")
    print(tfr.iloc[[0, 9, 29]].round(2).to_string(index=False))
