"""A wrong call is refused in words that lead to the right one."""

import pandas as pd
import pytest

import cisql
from cisql.estimators._catalog import ESTIMATORS
from tests.kit.calls import Example, sound_table
from tests.kit.support import close

TABLE = sound_table(0) | {"text": ["a"] * 152, "one": [1] * 152}
STRATIFIED = [name for name, each in ESTIMATORS.items() if "strata" in each.defaults]
COMPARISONS = [name for name in STRATIFIED if "factor" in ESTIMATORS[name].positional[1:]]


@pytest.mark.parametrize("name", COMPARISONS)
@pytest.mark.parametrize("more", [{}, {"cluster": "batch"}], ids=["rows", "clusters"])
def test_strata_alone_is_refused_where_it_would_seem_to_adjust(engine, name, more):
    with pytest.raises(Exception, match=f"does not adjust {name} .* give its weights too"):
        Example(name, {"strata": "stratum", **more})(engine, TABLE)


def test_weights_of_one_give_the_unadjusted_comparison(engine):
    # Source: R's UCBAdmissions, in which 1198 of 2691 men and 557 of 1835 women were admitted.
    admitted = [512, 353, 120, 138, 53, 22, 89, 17, 202, 131, 94, 24]
    rejected = [313, 207, 205, 279, 138, 351, 19, 8, 391, 244, 299, 317]
    cells = pd.DataFrame({"x": [1] * 12 + [0] * 12, "sex": [*"mmmmmmffffff"] * 2, "dept": [*"ABCDEF"] * 4})
    table = cells.loc[cells.index.repeat(admitted + rejected)].assign(one=1).reset_index(drop=True)
    [row] = engine("odds_ratio", table, "x", "sex", "m", "f", strata="dept", weights="one")
    assert row["estimate"] == close(1198 / 1493 / (557 / 1278))


@pytest.mark.parametrize("name", [name for name in STRATIFIED if name not in COMPARISONS])
def test_one_sample_takes_strata_alone_as_equal_weights(name):
    frame, arguments = pd.DataFrame(TABLE), Example(name, {}).arguments
    limit = {"usl": 2} if "usl" in ESTIMATORS[name].defaults else {}
    alone, weighted = (
        getattr(cisql, name)(frame, *arguments, strata="stratum", **limit, **more)
        for more in ({}, {"weights": "one"})
    )
    assert [*alone["lower"]] == close([*weighted["lower"]])


def test_advice_on_strata_leads_to_no_comparison():
    with pytest.raises(cisql.ArgumentError, match="adjusts nothing") as caught:
        cisql.shift(pd.DataFrame(TABLE), "x", "level", 0, 1, strata="stratum")
    assert not set(str(caught.value).rpartition(": ")[2].rstrip(".").split(", ")) & set(COMPARISONS)


@pytest.mark.parametrize(
    ("name", "arguments", "blamed"),
    [
        ("regression", ("y", "text"), "x='text' holds"),
        ("regression", ("text", "y"), "y='text' holds"),
        ("regression", ("y", "absent"), "x='absent' is not a column"),
        ("chi2_effect", ("absent", "y"), "observed='absent' is not a column"),
    ],
)
def test_a_bad_column_is_blamed_on_its_own_argument(table_engine, name, arguments, blamed):
    with pytest.raises(cisql.ArgumentError, match=f"^{blamed}"):
        table_engine(name, TABLE, *arguments)


def test_an_option_by_position_is_shown_by_name():
    frame = pd.DataFrame(TABLE)
    with pytest.raises(TypeError, match=r"quantile\(x, q=0.95\) or quantile\(x, confidence=0.95\)"):
        frame.ci.quantile("x", 0.95)
    with pytest.raises(TypeError, match=r"coverage=0\.99"):
        frame["x"].ci.tolerance(0.99)
    with pytest.raises(TypeError, match="by='g'"):
        cisql.mean(frame, "x", "g")


def test_a_misspelt_estimator_gets_a_suggestion_and_the_whole_list():
    frame = pd.DataFrame(TABLE)
    for owner in (frame.ci, frame.groupby("g").ci):
        with pytest.raises(AttributeError, match="Did you mean 'mean'"):
            owner.meen("x")
    with pytest.raises(cisql.ArgumentError) as caught:
        cisql.assess("average", 0.5, 10)
    assert all(repr(name) in str(caught.value) for name in ESTIMATORS)
