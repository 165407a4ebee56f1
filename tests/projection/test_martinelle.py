import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forecast
from forecast import InputError
from forecast.projection import martinelle
from forecast.projection.martinelle_tables import (
    INTERVALS,
    PRINTED_TABLES,
    RELATIVE_AGES,
    MartinelleTables,
    interval_distribution,
    progression_function,
)
from tests.strategies import between

AGE = np.arange(15, 50)
RATIOS = [0.86, 0.82, 0.39, 0.23]


def whole_cohort(ratios=RATIOS, **options):
    return martinelle.project_martinelle(AGE, np.zeros((len(AGE), 4)), 0, ratios, **options)


def test_the_ratios_of_figure_4_give_1_90_children():
    assert martinelle.parity_totals(np.array(RATIOS)).sum() == pytest.approx(1.90, abs=0.005)
    assert whole_cohort().sum() == pytest.approx(1.90, abs=0.005)


@pytest.mark.parametrize(
    ("parity", "printed"), [(1, [4.1, 3.8, 3.5, 3.0, 2.3]), (2, [4.0, 4.4, 4.1, 3.0, 1.8])]
)
def test_the_interval_means_of_table_2(parity, printed):
    means = interval_distribution(np.array([17, 25, 32, 37, 42]), parity) @ INTERVALS
    np.testing.assert_allclose(means, printed, atol=0.051)


@pytest.mark.parametrize(
    ("parity", "printed"), [(1, [0.541, 0.848]), (2, [0.676, 0.921]), (3, [0.734, 0.941])]
)
def test_progression_functions_integrate_to_table_1(parity, printed):
    values = progression_function(RELATIVE_AGES, parity)
    found = [np.trapezoid(values[:end], RELATIVE_AGES[:end]) for end in (11, 17)]
    np.testing.assert_allclose(found, printed, atol=0.006)


def test_a_completed_age_is_half_of_two_of_his():
    his = interval_distribution(np.array([29, 30]), 1)
    np.testing.assert_allclose(interval_distribution(np.array([29.5]), 1)[0], his.mean(axis=0))


def test_the_swedish_cohort_of_1955(real_data):
    data = forecast.read(real_data / "panel" / "SWE.csv")
    age = np.arange(15, 33)
    year = 1955 + age - data.years[0]
    rates = (data.rates[year, age - 15, :4] + data.rates[year, age - 14, :4]) / 2
    predicted = martinelle.compare_cohorts(age, rates, RATIOS).predicted
    np.testing.assert_allclose(predicted[1:], [0.55, 0.19, 0.04], atol=0.015)


def test_equation_1_term_by_term():
    rates = np.random.default_rng(0).uniform(0, 0.05, len(AGE))
    reached = np.append(0, rates.cumsum()) / rates.sum()
    expected = np.zeros(len(AGE))
    for x in range(len(AGE)):
        for d in range(min(x, 10) + 1):
            zeta = (reached[x - d] + reached[x - d + 1]) / 2
            share = interval_distribution(AGE[[x - d]], 2)[0, d]
            expected[x] += 0.4 * progression_function(zeta, 2) * share * rates[x - d]
    np.testing.assert_allclose(martinelle.next_births(AGE, rates, 2, 0.4), expected)


def test_equation_2_step_by_step():
    rates = [0.01, 0.02, 0.04]
    probability = rates[-1] / (0.86 - sum(rates[:-1]))
    while len(rates) < len(AGE):
        probability, mothers = min(probability + 0.015, 0.2), sum(rates)
        rates.append((1 - 0.14 / (1 - mothers)) * probability * (1 - mothers))
    seen = np.where(AGE < 18, rates, 0.5)
    np.testing.assert_allclose(martinelle.first_births(seen, 3, 0.86), rates)


def test_the_last_error_fades_by_thirds():
    joined = martinelle.extrapolate_errors(np.array([1, 2.0, 0, 0, 0]), np.ones(5), 2)
    np.testing.assert_allclose(joined, [1, 2, 1.67, 1.33, 1])


def test_rescaling_keeps_the_past_and_can_set_in_gradually():
    np.testing.assert_allclose(martinelle.rescale(np.ones(4), 1, 7), [1, 2, 2, 2])
    np.testing.assert_allclose(martinelle.rescale(np.ones(4), 1, 7, spared=[1, 0.5]), [1, 1, 2, 3])
    np.testing.assert_allclose(martinelle.rescale(np.ones(4), 2, 1), [1, 1, 0, 0])


@given(
    ratios=between(0.05, 1, (2, 3, 4)),
    slope=between(0.001, 0.05, (2, 1, 1)),
    seen=st.lists(st.integers(0, 25), min_size=3, max_size=3),
)
def test_draws_end_at_their_ratios_and_equal_one_at_a_time(ratios, slope, seen):
    rates = whole_cohort(slope=0.01)
    many = martinelle.project_martinelle(AGE, rates, np.array(seen), ratios, slope=slope)
    assert many.min() >= 0
    for cohort, count in enumerate(seen):
        np.testing.assert_array_equal(many[1, cohort, :count], rates[:count])
        ends = np.maximum(ratios[:, cohort].cumprod(axis=-1), rates[:count].sum(axis=0))
        np.testing.assert_allclose(many[:, cohort].sum(axis=-2), ends)
    one = martinelle.project_martinelle(AGE, rates, seen[2], ratios[1, 2], slope=slope[1, 0, 0])
    np.testing.assert_allclose(many[1, 2], one, atol=1e-14)


def test_tables_go_through_a_frame_in_any_order():
    frame = PRINTED_TABLES.to_frame()
    back = MartinelleTables.from_frame(frame.sample(frac=1, random_state=0))
    np.testing.assert_array_equal(back.intervals, PRINTED_TABLES.intervals)
    np.testing.assert_array_equal(back.progression, PRINTED_TABLES.progression)
    with pytest.raises(InputError, match="each cell"):
        MartinelleTables.from_frame(frame[1:])
    with pytest.raises(InputError, match="not standardised"):
        MartinelleTables.from_frame(frame.assign(value=100 * frame.value))


def test_ratios_in_percent_are_refused():
    with pytest.raises(InputError, match="as shares"):
        whole_cohort([86, 82, 39, 23])
