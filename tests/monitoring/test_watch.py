"""The range in which a night usually falls, and the faults that leave it."""

import numpy as np
import pytest
from scipy import stats

from cisql.core.call._result import Level
from cisql.core.monitoring._calendar import Calendar
from cisql.core.monitoring._estimates import Estimates, standard_error
from cisql.core.monitoring._watch import Rules, Watched, watch
from cisql.core.one_sample._counts import proportion_from_stats
from tests.kit.support import close

LEVEL = Level(0.05, "two-sided")
DAYS = np.arange(100)
WEEK = np.array([0, 1, 0, 2, 5, -20, -30])[DAYS % 7]


def judged(values, start=0, *, n=100.0, errors=(0.0, 0.0), level=LEVEL, known=None, accepted=-np.inf):
    """The last column against the others."""
    values = np.atleast_2d(values).astype(float)
    days, column = start + np.arange(values.shape[1]), np.zeros((len(values), 1))
    calendar = Calendar(days.astype(str).astype(object), days * 1.0, days % 7, 7, len(days) - 1)
    estimates = Estimates(*np.broadcast_arrays(values, n, *errors, values, values))
    return watch(Watched(estimates, None, column > 0, column + accepted), calendar, Rules(level), known or {})


def red_nights(values, accepted=np.inf):
    known, red = {}, []
    for end in range(28, len(values)):
        since = accepted if accepted <= end else -np.inf
        known = {} if accepted == end else known
        verdicts = judged(values[end - 28 : end + 1], end - 28, known=known, accepted=since)
        known = verdicts.faults
        red += [end] * bool(verdicts.reason[0, 0])
    return red


def noise(shape, seed=1):
    return np.random.default_rng(seed).uniform(-1, 1, shape)


@pytest.mark.parametrize("growth", [0, 3])
def test_it_is_the_prediction_interval_of_a_regression(growth):
    # Source: least squares by NumPy, and SciPy's t, at 0.05 shared by two groups.
    values = noise((2, 29)) + WEEK[:29] + growth * DAYS[:29]
    terms = np.column_stack([np.eye(7)[DAYS[:29] % 7], *[DAYS[:29]] * bool(growth)])
    past, tonight, df = terms[:28], terms[28], 28 - terms.shape[1]
    fitted, squares, *_ = np.linalg.lstsq(past, values[:, :28].T)
    leverage = tonight @ np.linalg.solve(past.T @ past, tonight)
    margin = stats.t.isf(0.05 / 4, df) * np.sqrt(squares / df * (1 + leverage))
    usual = judged(values).estimate
    assert [*usual.lower[:, 0]] == close(tonight @ fitted - margin)
    assert [*usual.upper[:, 0]] == close(tonight @ fitted + margin)


def test_a_short_baseline_has_one_mean_and_a_shorter_one_no_range():
    values = [[1, 4, 3, 2, 5, 3, 3], [1, 2, np.nan, np.inf, 5, 3, 3]]
    usual = judged(values, level=Level(0.05, "upper")).estimate
    assert usual.upper[0, 0] == close(3 + stats.t.isf(0.05, 5) * np.sqrt(2 * (1 + 1 / 6)))
    assert (usual.lower[0, 0], np.isnan(usual.upper[1, 0])) == (-np.inf, True)


@pytest.mark.parametrize(
    "growth", [1000 + 50 * DAYS[:29], 1000 * 1.05 ** DAYS[:29]], ids=["linear", "compound"]
)
def test_growth_is_usual_and_a_fall_is_not(growth):
    assert judged(growth).reason[0, 0] is None
    assert judged([*growth[:28], 1200]).reason[0, 0] == "low"


@pytest.mark.slow
@pytest.mark.parametrize("skew", [0.01, 0.5])
def test_ordinary_nights_are_quiet(skew):
    rng = np.random.default_rng(2)
    nights = [judged(rng.lognormal(0, skew, (50, 29)) + WEEK[:29]).reason.any() for _ in range(300)]
    assert sum(map(bool, nights)) <= stats.binom.isf(0.01, 300, 0.05)


def test_earlier_incidents_do_not_hide_the_next():
    values = noise((50, 29))
    values[[0, 0, 1, 2, 3], [28, 21, 3, 9, 15]] += [8, 100, 8, 8, 8]
    values[4, [*range(10, 18), 28]] += 12
    assert [*np.flatnonzero(judged(values).reason)] == [0, 4]


def test_a_fault_is_red_until_it_ends_or_is_accepted():
    values = noise(100) + WEEK + 10 * ((DAYS >= 30) & (DAYS < 70))
    red = red_nights(values)
    assert red[:40] == [*range(30, 70)]
    assert len(red[40:]) <= 0.05 * 30  # the ordinary nights after it
    assert red_nights(values[:70], accepted=40) == [*range(30, 40)]


def test_a_drift_is_caught_and_stays_red():
    red = red_nights((3 * noise(100) + 0.5 * (DAYS - 30).clip(0))[:75])
    assert red[-25:] == [*range(50, 75)]


def test_a_smaller_group_gets_more_room_as_far_as_sampling_explains_its_spread():
    values, small = noise(29) * 2, np.append(np.full(28, 100.0), 25)
    usual, smaller, unexplained = (
        (each.estimate.upper - each.estimate.centre)[0, 0]
        for each in (
            judged(values, errors=(9.0, 9.0)),
            judged(values, n=small, errors=(9.0, 9.0)),
            judged(values, n=small),
        )
    )
    assert (smaller / usual, unexplained) == (close(np.sqrt((4 + 0.25) / 1.25)), close(usual))


@pytest.mark.parametrize("chance", [0.0005, 0.003, 0.02])
def test_rare_events(chance):
    rng, alarms = np.random.default_rng(6), 0
    for _ in range(25):
        n = rng.integers(180, 220, (50, 29)).astype(float)
        events = rng.binomial(n.astype(int), chance)
        events[0, 28] = 40
        found = proportion_from_stats(events, n)
        reaches = found.estimate - found.lower, found.upper - found.estimate
        verdicts = judged(found.estimate, n=n, errors=[standard_error(reach, n, LEVEL) for reach in reaches])
        assert (verdicts.reason[0, 0], verdicts.estimate.lower.min() >= 0) == ("high", True)
        alarms += bool(verdicts.reason[1:].any())
    assert alarms <= 2


def test_a_constant_allows_for_rounding_and_no_more():
    usual = judged(np.full(29, 0.3)).estimate
    assert usual.lower[0, 0] < 0.1 + 0.2 < usual.upper[0, 0] < 0.3000001
