"""The range in which a night usually falls."""

import numpy as np
import pytest
from scipy import stats

from cisql.core.call._result import Level
from cisql.core.monitoring._baseline import History, always_present, standard_error, usual_range
from cisql.core.one_sample._counts import proportion_from_stats
from tests.kit.support import close

LEVEL = Level(0.05, "two-sided")
WEEKDAY = np.arange(28) % 7
WEEK = np.array([0, 1, 0, 2, 5, -20, -30])


def ranges(past, weekday=0, n=100, error=0.0, days=WEEKDAY, level=LEVEL):
    past = np.atleast_2d(past)
    errors, size = np.full(past.shape, error), len(past)
    history = History(past, np.full(past.shape, 100.0), errors, errors, days[: past.shape[1]])
    return usual_range(history, np.arange(size), np.full(size, weekday), np.full(size, n), level)


def unusual(values, **options):
    usual = ranges(values[:, :28], **options)
    return (values[:, 28] < usual.lower) | (values[:, 28] > usual.upper)


def test_it_is_the_prediction_interval_of_a_regression_on_weekdays():
    # Source: least squares by NumPy, and SciPy's t, at 0.05 shared by two groups.
    past = np.random.default_rng(1).uniform(-1, 1, (2, 28)) + WEEK[WEEKDAY]
    means, squares, *_ = np.linalg.lstsq(np.eye(7)[WEEKDAY], past.T)
    margin = stats.t.isf(0.05 / 4, 21) * np.sqrt(squares / 21 * (1 + 1 / 4))
    usual = ranges(past, weekday=5)
    assert (list(usual.lower), list(usual.upper)) == (close(means[5] - margin), close(means[5] + margin))


def test_a_short_baseline_has_one_mean_and_a_shorter_one_no_range():
    past = np.array([[1, 2, 3, 4, 5, 3], [1, 2, np.nan, np.inf, 5, 3]], float)
    usual = ranges(past, level=Level(0.05, "upper"))
    assert usual.upper[0] == close(3 + stats.t.isf(0.05, 5) * np.sqrt(2 * (1 + 1 / 6)))
    assert (usual.lower[0], np.isnan(usual.upper[1]), list(usual.periods)) == (-np.inf, True, [6, 4])


@pytest.mark.parametrize("groups", [pytest.param(1, marks=pytest.mark.slow), 50])
def test_ordinary_nights_are_quiet_and_a_shift_is_caught(groups):
    rng, alarms, caught = np.random.default_rng(2), 0, 0
    for night in range(300):
        values = rng.normal(size=(groups, 29)) + WEEK[[*WEEKDAY, night % 7]]
        alarms += unusual(values, weekday=night % 7).any()
        values[0, 28] += 8 * (-1) ** night
        caught += unusual(values, weekday=night % 7)[0]
    assert alarms <= stats.binom.isf(0.01, 300, 0.05)
    assert caught >= 294


@pytest.mark.slow
def test_skewed_nights_raise_the_bar():
    rng = np.random.default_rng(3)
    # The t range alone sounds on more than a third of these nights.
    assert np.mean([unusual(rng.lognormal(0, 0.5, (50, 29))).any() for _ in range(150)]) < 0.15


def test_earlier_incidents_do_not_hide_the_next():
    rng, caught = np.random.default_rng(4), 0
    for _ in range(100):
        values = rng.normal(size=(50, 29))
        values[[0, 0, 1, 2, 3], [28, 21, 3, 9, 15]] += [8, 100, 8, 8, 8]
        caught += unusual(values)[0]
    assert caught >= 90


def test_a_smaller_group_gets_more_room_as_far_as_sampling_explains_its_spread():
    past = np.random.default_rng(5).uniform(-1, 1, 28)
    usual, small, unexplained = (
        (each.upper - each.centre)[0]
        for each in (ranges(past, error=9), ranges(past, n=25, error=9), ranges(past, n=25, error=0))
    )
    assert (small / usual, unexplained) == (close(np.sqrt((4 + 0.25) / 1.25)), close(usual))


@pytest.mark.parametrize("chance", [0.0005, 0.003, 0.02])
def test_rare_events(chance):
    rng, alarms = np.random.default_rng(6), 0
    for _ in range(100):
        n = rng.integers(180, 220, (50, 29)).astype(float)
        events = rng.binomial(n.astype(int), chance)
        events[0, 28] = 40
        found = proportion_from_stats(events, n)
        reaches = found.estimate - found.lower, found.upper - found.estimate
        past = found.estimate, n, *(standard_error(reach, n, LEVEL) for reach in reaches)
        history = History(*(each[:, :28] for each in past), WEEKDAY)
        usual = usual_range(history, np.arange(50), np.zeros(50, int), n[:, 28], LEVEL)
        outside = (found.estimate[:, 28] > usual.upper) | (found.estimate[:, 28] < usual.lower)
        assert outside[0]
        alarms += outside[1:].any()
    assert alarms <= 8


def test_a_constant_allows_for_rounding_and_no_more():
    usual = ranges(np.full(28, 0.3))
    assert usual.lower[0] < 0.1 + 0.2 < usual.upper[0] < 0.3000001


@pytest.mark.parametrize(
    ("absent", "tonight", "expected"),
    [
        ([], 0, True),
        ([], -1, True),
        ([9], 0, False),
        ([25, 26, 27], 0, True),
        (range(14, 28), 0, False),
        (range(28), 0, False),
        (np.flatnonzero(WEEKDAY > 4), 2, True),
        (np.flatnonzero(WEEKDAY > 4), 6, False),
        (np.flatnonzero(WEEKDAY > 4), -1, False),
    ],
)
def test_always_present(absent, tonight, expected):
    assert always_present(~np.isin(np.arange(28), absent)[None], WEEKDAY, tonight)[0] == expected
